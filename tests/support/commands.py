"""Running commands in the tests' own process."""

import inspect

from click.testing import CliRunner


def runner():
    """One that keeps standard error apart, which click does by itself only from 8.2 on."""
    can_mix = "mix_stderr" in inspect.signature(CliRunner).parameters
    return CliRunner(mix_stderr=False) if can_mix else CliRunner()
