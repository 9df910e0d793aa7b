"""The raw messages of a bag, in MCAP or sqlite3, whole or cut off."""

import itertools
import re
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from gavel.errors import InputError, Problem
from gavel.mission.files.text import missing_file_advice
from gavel.mission.wording import listing

BAG_VERSION = 1
NOTES = "gavel"
"""The name of the MCAP metadata records that hold `version` and, if the run had one, `ending`."""

_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_MCAP, _SQLITE, _ZSTD = b"\x89MCAP0\r\n", b"SQLite format 3\0", b"\x28\xb5\x2f\xfd"
_COUNTER_FIRST = re.compile(r"(\d+)_(.*)_\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d")
_LARGEST_RECORD = 2**30

Filter = Callable[[str, str], bool]
"""Says from a topic and its type whether its messages are wanted."""


class Raw(NamedTuple):
    """`logged` is the recorder's time in seconds, which need not be the fleet's.

    `definition` is the text of the type, if the bag embeds it.
    """

    topic: str
    type_name: str
    definition: str
    logged: float
    data: bytes


class Bag:
    """A rosbag2 folder, the folder that `--out` made, or one of a bag's files.

    metadata.yaml is not needed, since a crash leaves none. `topics`, `notes` and `cuts` fill up
    as the messages are read.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._files = _files_of(path)
        except OSError as error:
            raise InputError(Problem(f"cannot read this: {error.strerror}.", str(path))) from error
        self.topics: dict[str, str] = {}
        self.notes: dict[str, str] = {}
        self.cuts: dict[Path, None] = {}
        self._noted_in: Path | None = None

    @property
    def gaps(self) -> list[tuple[Path, Path]]:
        """The files of a split bag between which others are missing."""
        pairs = itertools.pairwise(self._files)
        return [(a, b) for a, b in pairs if _split(b).number > _split(a).number + 1]

    def messages(self, wanted: Filter) -> Iterator[Raw]:
        import zstandard

        for file in self._files:
            try:
                for raw in self._read(file, file, wanted):
                    if raw.data.startswith(_ZSTD):  # --compression-mode message
                        unpacker = zstandard.ZstdDecompressor().decompressobj()
                        raw = raw._replace(data=unpacker.decompress(raw.data))
                    yield raw
            except OSError as error:
                problem = Problem(f"cannot read this: {error.strerror}.", str(file))
                raise InputError(problem) from error
            except zstandard.ZstdError:
                self.cuts[file] = None

    def _read(self, file: Path, shown: Path, wanted: Filter) -> Iterator[Raw]:
        with file.open("rb") as stream:
            magic = stream.read(len(_SQLITE))
        if magic.startswith(_ZSTD) and file is shown:
            yield from self._read_packed(file, wanted)
        elif magic == _SQLITE:
            yield from self._read_sqlite(file, shown, wanted)
        elif _MCAP.startswith(magic[: len(_MCAP)]):
            yield from self._read_mcap(file, shown, wanted)
        elif magic.startswith(b"#ROSBAG"):
            message = "this is a ROS 1 bag. Convert it with rosbags-convert."
            raise InputError(Problem(message, str(shown)))
        else:
            raise InputError(Problem("this is no bag: neither MCAP nor sqlite3.", str(shown)))

    def _read_packed(self, file: Path, wanted: Filter) -> Iterator[Raw]:
        import zstandard

        with tempfile.TemporaryDirectory(prefix="gavel-") as folder:
            unpacked = Path(folder) / "bag"
            with file.open("rb") as source, unpacked.open("wb") as target:
                zstandard.ZstdDecompressor().copy_stream(source, target)
            yield from self._read(unpacked, file, wanted)

    def _read_mcap(self, file: Path, shown: Path, wanted: Filter) -> Iterator[Raw]:
        from mcap import records

        types: dict[int, tuple[str, str]] = {}
        channels: dict[int, tuple[str, str, str]] = {}
        for record in self._mcap_records(file, shown):
            if isinstance(record, records.Message):
                if channel := channels.get(record.channel_id):
                    yield Raw(*channel, record.log_time / 1e9, record.data)
            elif isinstance(record, records.Schema):
                text = record.data.decode(errors="replace") if record.encoding == "ros2msg" else ""
                types[record.id] = record.name, text
            elif isinstance(record, records.Channel):
                type_name, definition = types.get(record.schema_id, ("", ""))
                self.topics[record.topic] = type_name
                if record.message_encoding == "cdr" and wanted(record.topic, type_name):
                    channels[record.id] = record.topic, type_name, definition
            elif isinstance(record, records.Metadata) and record.name == NOTES:
                self._take_notes(record.metadata, shown)

    def _take_notes(self, notes: dict[str, str], file: Path) -> None:
        if self._noted_in not in (None, file):  # Gavel never splits a bag.
            raise _several_bags(self._files)
        self._noted_in = file
        self.notes |= notes
        version = self.notes.get("version", "1")
        if not version.isdecimal() or int(version) > BAG_VERSION:
            message = f"this Gavel reads bags up to version {BAG_VERSION}, not {version!r}."
            raise InputError(Problem(f"{message} Upgrade Gavel.", str(file)))

    def _mcap_records(self, file: Path, shown: Path) -> Iterator[object]:
        """From front to back, because the index is at the end and a crash leaves none."""
        from mcap.stream_reader import StreamReader

        with file.open("rb") as stream:
            reader = StreamReader(stream, validate_crcs=True, record_size_limit=_LARGEST_RECORD)
            try:
                yield from reader.records
            except Exception:  # mcap passes on whatever struct, zstd, lz4 or UTF-8 raise.
                self.cuts[shown] = None

    def _read_sqlite(self, file: Path, shown: Path, wanted: Filter) -> Iterator[Raw]:
        # A crashed recorder's last messages are in its log, which `immutable` would pass over.
        mode = "mode=ro" if Path(f"{file}-wal").exists() else "immutable=1"
        try:
            with closing(sqlite3.connect(f"{file.resolve().as_uri()}?{mode}", uri=True)) as base:
                base.execute("PRAGMA writable_schema = ON")  # Or a short file does not open.
                topics = {
                    int(id): (str(name), str(type_name))
                    for id, name, type_name in base.execute("SELECT id, name, type FROM topics")
                }
                self.topics.update(topics.values())
                definitions = _sqlite_definitions(base)
                ids = ", ".join(str(id) for id, topic in topics.items() if wanted(*topic))
                for id, logged, data in base.execute(
                    "SELECT topic_id, timestamp, CAST(data AS BLOB) FROM messages"
                    f" WHERE topic_id IN ({ids}) ORDER BY id"
                ):
                    topic, type_name = topics[id]
                    definition = definitions.get(type_name, "")
                    yield Raw(topic, type_name, definition, logged / 1e9, data or b"")
        except (sqlite3.Error, TypeError, ValueError) as error:
            if "no such" in str(error):
                message = f"this database is no bag: {error}."
                raise InputError(Problem(message, str(shown))) from error
            self.cuts[shown] = None


def is_bag(path: Path) -> bool:
    """Whether a command's argument is meant as a bag rather than as a mission."""
    return path.is_dir() or path.name == "metadata.yaml" or path.name.endswith((*_SUFFIXES, ".bag"))


def _files_of(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(Problem(f"there is no such bag. {missing_file_advice(path)}", str(path)))
    if path.name == "metadata.yaml":
        path = path.parent
    if not path.is_dir():
        return [path]
    for folder in (path, path / "bag"):
        files = [file for file in folder.glob("*") if file.name.endswith(_SUFFIXES)]
        # A recorder that crashes while it compresses a file leaves the plain one too, whole.
        files = sorted((file for file in files if file.with_suffix("") not in files), key=_split)
        parts = {_split(file) for file in files}
        if len({part.bag for part in parts}) > 1 or len(parts) < len(files):
            raise _several_bags(files)
        if files:
            return files
    raise InputError(Problem("this folder holds no .mcap or .db3 file.", str(path)))


class _Part(NamedTuple):
    bag: str
    number: int


def _split(file: Path) -> _Part:
    """rosbag2 names its files BAG_0, BAG_1 and so on, and from Lyrical on 0_BAG_DATE-TIME."""
    stem = Path(file.name.removesuffix(".zstd")).stem
    if named := _COUNTER_FIRST.fullmatch(stem):
        return _Part(named[2], int(named[1]))
    bag, _, number = stem.rpartition("_")
    return _Part(bag, int(number)) if number.isdecimal() else _Part(stem, 0)


def _several_bags(files: list[Path]) -> InputError:
    names = listing([file.name for file in files])
    message = f"this folder holds several bags: {names}. Name the files instead."
    return InputError(Problem(message, str(files[0].parent)))


def _sqlite_definitions(base: sqlite3.Connection) -> dict[str, str]:
    query = (
        "SELECT topic_type, encoded_message_definition FROM message_definitions"
        " WHERE encoding = 'ros2msg'"
    )
    try:
        return dict(base.execute(query))
    except sqlite3.Error:  # Humble has no such table.
        return {}
