"""Bounded caches, in memory and on disk. Losing an entry only ever costs time."""

import contextlib
import hashlib
import os
import tempfile
import zipfile
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")
Arrays = dict[str, NDArray[Any]]

VERSION = 4
"""Part of every key on disk. Raise it whenever a roadmap or a distance would come out otherwise."""

MAX_BYTES = 256_000_000
MAX_FILES = 500

_GROWTH = 8  # Entries.


class Recent(Generic[Key, Value]):
    """The `capacity` entries that were used last."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[Key, Value] = OrderedDict()

    def __contains__(self, key: Key) -> bool:
        return key in self._entries

    def make_room(self, capacity: int) -> None:
        self._capacity = max(self._capacity, capacity)

    def get(self, key: Key) -> Value | None:
        value = self._entries.pop(key, None)
        if value is not None:
            self._entries[key] = value
        return value

    def put(self, key: Key, value: Value) -> None:
        self._entries[key] = value
        if len(self._entries) > self._capacity:
            self._entries.popitem(last=False)

    def fetch(self, keys: Sequence[Key], make: Callable[[list[int]], list[Value]]) -> list[Value]:
        """A value for each key. `make` gets the positions of the missing ones, all at once."""
        values: list[Any] = [self.get(key) for key in keys]
        missing = [at for at, value in enumerate(values) if value is None]
        if missing:
            for at, value in zip(missing, make(missing), strict=True):
                values[at] = value
                self.put(keys[at], value)
        return values


class Growing(Recent[Key, Value]):
    """Makes room, for `most` entries at most, whenever one that it has dropped is needed again."""

    def __init__(self, capacity: int, most: int) -> None:
        super().__init__(capacity)
        self._most, self._known = most, Recent[Key, bool](most)

    def put(self, key: Key, value: Value) -> None:
        if self._known.get(key):
            self.make_room(min(self._capacity + _GROWTH, self._most))
        self._known.put(key, True)
        super().put(key, value)


def key_of(*parts: str | NDArray[Any]) -> str:
    """A file name that stands for the content of `parts`."""
    digest = hashlib.sha256()
    for part in parts:
        array = np.ascontiguousarray(part)
        digest.update(f"{array.dtype}{array.shape}".encode())
        digest.update(array.tobytes())
    return f"v{VERSION}-{digest.hexdigest()[:40]}"


def load(key: str) -> Arrays | None:
    """What was stored under `key`, unless it is gone or fails its checksums."""
    try:
        path = _folder() / f"{key}.npz"
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                return None
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
                for name in archive.namelist()
            }
        if arrays.pop("contents").tolist() != [key, *arrays]:
            return None
    except Exception:  # Damage shows as almost any error of zipfile or numpy.
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return arrays


def store(key: str, arrays: Arrays) -> None:
    """Keep `arrays` if the disk allows. Other processes see the whole file or none of it."""
    if sum(array.nbytes for array in arrays.values()) > MAX_BYTES // 4:
        return
    with contextlib.suppress(OSError, RuntimeError):  # RuntimeError: the user has no home.
        folder = _folder()
        folder.mkdir(parents=True, exist_ok=True)
        descriptor, temporary = tempfile.mkstemp(dir=folder, suffix=".part")
        try:
            with os.fdopen(descriptor, "wb") as file:
                contents: dict[str, Any] = {**arrays, "contents": np.array([key, *arrays])}
                np.savez(file, **contents)
            os.replace(temporary, folder / f"{key}.npz")
        finally:
            Path(temporary).unlink(missing_ok=True)
        _trim(folder)


def _folder() -> Path:
    root = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (root if root.is_absolute() else Path.home() / ".cache") / "gavel" / "travel"


def _trim(folder: Path) -> None:
    """Remove the files that were used longest ago, and so in time any that a crash left."""
    files = []
    for path in folder.iterdir():
        with contextlib.suppress(OSError):  # Another process may be trimming too.
            status = path.stat()
            files.append((status.st_mtime_ns, status.st_size, path))
    total = 0
    for count, (_, size, path) in enumerate(sorted(files, reverse=True)):
        total += size
        if total > MAX_BYTES or count >= MAX_FILES:
            with contextlib.suppress(OSError):
                path.unlink()
