"""Standard output and error that never stop a command: a run's files matter more than its telling.

What cannot be printed any more is dropped, as when `head` has had enough or the disk is full.
"""

import codecs
import io
import os
import sys
from typing import Any, TextIO


class _Descriptor(io.FileIO):
    failure: OSError | None = None

    def write(self, data: Any) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
        return len(data)


def protect() -> None:
    """For the rest of the process. Streams that a caller has put in place are left alone."""
    if sys.stdout is sys.__stdout__ and sys.stdout is not None:
        sys.stdout = _protected(sys.stdout)
    if sys.stderr is sys.__stderr__ and sys.stderr is not None:
        sys.stderr = _protected(sys.stderr)


def keep_libraries_off_output() -> None:
    """Send what C libraries print to standard error, where it cannot spoil a JSON document."""
    if _output() and sys.stderr is not None:
        os.dup2(2, 1)


def output_failure() -> OSError | None:
    """Why standard output takes no more. A `BrokenPipeError` means that its reader has left."""
    output = _output()
    if output is None:
        return None
    sys.stdout.flush()
    return output.failure


def _output() -> _Descriptor | None:
    raw = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    return raw if isinstance(raw, _Descriptor) else None


def _protected(stream: TextIO) -> TextIO:
    """An ASCII locale is one that nobody set, and gets UTF-8. Others get escapes if need be."""
    stream.flush()
    is_ascii = codecs.lookup(stream.encoding).name == "ascii"
    return io.TextIOWrapper(
        io.BufferedWriter(_Descriptor(os.dup(stream.fileno()), "w")),
        encoding="utf-8" if is_ascii else stream.encoding,
        errors="backslashreplace",
        line_buffering=True,
    )
