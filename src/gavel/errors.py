"""The errors that Gavel shows to people."""

from collections.abc import Iterable
from dataclasses import dataclass


class GavelError(Exception):
    """A failure with a message fit to show as it is. Commands exit with status 1."""


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input: where, what, and what to do."""

    message: str
    file: str = ""
    line: int | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part)
        return f"{place}: {self.message}" if place else self.message


class InputError(GavelError, ValueError):
    """Bad input, with every problem found. Commands exit with status 2."""

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__("\n".join(map(str, self.problems)))
