import textwrap

import pytest

from gavel.errors import InputError
from gavel.mission import load


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name, and give its path."""

    def save(content, name="mission.yaml"):
        path = tmp_path / name
        if isinstance(content, str):
            content = textwrap.dedent(content).removeprefix("\n").encode()
        path.write_bytes(content)
        return path

    return save


@pytest.fixture
def with_tasks(write):
    """Save a mission whose tasks, each given as the inside of its braces, start on line 3."""

    def save(*tasks, robots="{id: tb1, at: [0, 0]}"):
        return write(f"robots: [{robots}]\ntasks:\n" + "".join(f"  - {{{t}}}\n" for t in tasks))

    return save


@pytest.fixture
def refusal():
    """The lines of the error that reading a file gives, without its folder."""

    def read(path, reader=load, **options):
        with pytest.raises(InputError) as caught:
            reader(path, **options)
        return str(caught.value).replace(f"{path.parent}/", "").split("\n")

    return read
