"""Turns any bag into a `Recording`, and says what it lacks."""

import contextlib
from collections import Counter, deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gavel.analysis.bags import poses
from gavel.analysis.bags.codec import codec
from gavel.analysis.bags.storage import Bag, Raw
from gavel.analysis.bags.topics import RECORDED
from gavel.analysis.recording import Recording
from gavel.analysis.recording_builder import RecordingBuilder
from gavel.errors import InputError, Problem
from gavel.mission.wording import listing, quote
from gavel.protocol.messages import Announcement, Bid, Ratification, RobotState
from gavel.protocol.reports import Event, EventKind, FleetStatus
from gavel.protocol.wire import (
    AWARDS,
    FORMAT_VERSION,
    MAP,
    TOPICS,
    MissionMessage,
    WireError,
    decode_map,
)
from gavel.travel.keepout import KeepoutMask

# The reasons for announcements and the results of ratifications come again as events.
_READ = {
    (topic.name, topic.type_name): topic.kind
    for topic in RECORDED.values()
    if topic.is_fleet_wide and topic.kind not in (Announcement, Ratification)
}
_STATUSES_KEPT = 8  # Enough to hold the auctioneer's last one while an ousted one still speaks.
_TOGETHER = 10.0  # Seconds within which a mission and its mask are recorded.
_WITHOUT = {
    TOPICS[FleetStatus].name: "planned times, and distances",
    TOPICS[Event].name: "the tasks' stories",
    TOPICS[RobotState].name: "how the robots spent their time",
    TOPICS[Bid].name: "who bid what",
    AWARDS.name: "who bid what",
}


def read_bag(path: Path) -> Recording:
    return _Reader(Bag(path)).read()


def _is_map(topic: str, type_name: str) -> bool:
    return type_name == MAP.type_name and topic.rpartition("/")[2] == "map"


def _is_wanted(topic: str, type_name: str) -> bool:
    is_standard = _is_map(topic, type_name) or poses.is_localisation(topic, type_name)
    return is_standard or (topic, type_name) in _READ


class _Reader:
    def __init__(self, bag: Bag) -> None:
        self._bag, self._codec = bag, codec()
        self._chronicle = RecordingBuilder()
        self._map: Raw | None = None
        self._keepout: Raw | None = None
        self._mission_logged = 0.0
        # Each status repeats every task, and they make up most of a bag. Few need decoding.
        self._passed_over: deque[Raw] = deque(maxlen=_STATUSES_KEPT)
        self._mission_starts: set[float] = set()
        self._localisations = poses.Localisations()
        self._frames = poses.Frames()
        self._unreadable: Counter[str] = Counter()

    def read(self) -> Recording:
        bag = self._bag
        for raw in bag.messages(_is_wanted):
            self._attempt(self._take, raw)
        for raw in self._passed_over:
            self._attempt(self._decode, raw)
        if self._map is not None:
            self._attempt(self._decode_map, self._map)
        localised = self._localisations.tracks()
        tracks = {**self._dead_reckoned(localised), **localised}
        recording = self._chronicle.recording(tracks, bag.notes.get("ending"))
        if not (recording.tasks or recording.tracks or recording.robots):
            raise InputError(Problem(self._why_empty(), str(bag.path)))
        if self._keepout is not None:
            self._attempt(lambda raw: self._add_keepout(raw, recording), self._keepout)
        with contextlib.suppress(KeyError, ValueError):
            recording.battery_low = float(bag.notes["battery_low"])
        recording.warnings[:0] = self._warnings(recording)
        return recording

    def _attempt(self, take: Callable[[Raw], None], raw: Raw) -> None:
        try:
            take(raw)
        except WireError:
            self._unreadable[raw.topic] += 1

    def _take(self, raw: Raw) -> None:
        kind = _READ.get((raw.topic, raw.type_name))
        if kind in (MissionMessage, FleetStatus):
            self._check_version(raw)
        if kind is MissionMessage:
            self._mission_logged = raw.logged
        if kind is KeepoutMask:
            self._keepout = raw
        elif _is_map(raw.topic, raw.type_name):
            if self._map is None or raw.topic == MAP.name or self._map.topic != MAP.name:
                self._map = raw
        elif kind is None:
            self._localisations.add(raw.topic, self._message(raw), raw.logged)
        elif kind is FleetStatus and not self._chronicle.wants_status:
            self._passed_over.append(raw)
        else:
            if kind is FleetStatus:
                self._passed_over.clear()
            self._decode(raw)

    def _check_version(self, raw: Raw) -> None:
        """It is the first field, so that it can be read whatever follows."""
        version = int.from_bytes(raw.data[4:6], "little")
        if raw.data.startswith(b"\0\1") and version > FORMAT_VERSION:
            message = f"its messages have format {version}, and this Gavel reads {FORMAT_VERSION}."
            raise InputError(Problem(f"{message} Upgrade Gavel.", str(self._bag.path)))

    def _message(self, raw: Raw) -> Any:
        return self._codec.deserialize(raw.data, raw.type_name, raw.definition)

    def _decode(self, raw: Raw) -> None:
        kind = _READ[raw.topic, raw.type_name]
        value: object = self._codec.wire.decode(kind, self._message(raw))
        if isinstance(value, Event) and value.kind is EventKind.MISSION_STARTED:
            self._start_mission(value.stamp)
        self._chronicle.add(value)

    def _start_mission(self, stamp: float) -> None:
        """A recorder may be left on from one mission to the next."""
        if self._mission_starts and stamp not in self._mission_starts:
            self._chronicle = self._chronicle.successor()
            self._localisations = poses.Localisations()
            self._passed_over.clear()
        self._mission_starts.add(stamp)

    def _decode_map(self, raw: Raw) -> None:
        self._chronicle.add(decode_map(self._message(raw)))

    def _add_keepout(self, raw: Raw, recording: Recording) -> None:
        """A mission without a mask does not withdraw that of the mission before it."""
        is_old = len(self._mission_starts) > 1 and raw.logged < self._mission_logged - _TOGETHER
        if recording.map is not None and not is_old:
            mask = KeepoutMask.of(decode_map(self._message(raw)))
            recording.keepout = mask.laid_over(recording.map)

    def _dead_reckoned(self, known: poses.Samples) -> poses.Samples:
        """tf and odometry are many times the rest, so they are read only where there is need."""

        def is_needed(topic: str, type_name: str) -> bool:
            return poses.is_dead_reckoning(topic, type_name) and poses.robot_of(topic) not in known

        def follow(raw: Raw) -> None:
            self._frames.add(raw.topic, self._message(raw), raw.logged)

        topics = self._bag.topics.items()
        if self._chronicle.has_heartbeats or not any(is_needed(*topic) for topic in topics):
            return {}
        for raw in self._bag.messages(is_needed):
            self._attempt(follow, raw)
        return self._frames.tracks(known)

    def _why_empty(self) -> str:
        if self._bag.cuts:
            return "this bag is cut off or damaged before its first task or pose."
        topics = f"It has {listing(self._bag.topics)}." if self._bag.topics else "It is empty."
        return f"this bag has no mission, status or robots under /gavel, and no poses. {topics}"

    def _warnings(self, recording: Recording) -> list[str]:
        topics = self._bag.topics
        warnings = [
            f"{file.name} is cut off or damaged, and is read up to there. "
            f"The recording ends at {recording.end:.0f} s."
            for file in self._bag.cuts
        ]
        warnings += [
            f"The bag lacks a file between {before.name} and {after.name}."
            for before, after in self._bag.gaps
        ]
        if (missions := len(self._mission_starts)) > 1:
            warnings.append(f"The bag holds {missions} missions, and only the last one is read.")
        warnings += [
            f"Messages on {quote(topic)} that could not be read, and are left out: {count}."
            for topic, count in self._unreadable.items()
        ]
        if not any(topic in _READ for topic in topics.items()):
            warnings.append(
                "This bag has no /gavel topics, so it shows where the robots went, but no tasks, "
                "bids or schedules."
            )
        elif not self._bag.notes:  # In Gavel's own bags, a topic is absent if nothing was said.
            warnings += [
                f"The bag has no {topic}. Missing from the report: {what}."
                for topic, what in _WITHOUT.items()
                if topic not in topics
            ]
        if recording.map is None and self._chronicle.may_have_map:
            warnings.append("The bag has no map, on /gavel/map or /map, so no walls are drawn.")
        if adrift := self._frames.adrift:
            warnings.append(
                f"No transform leads from map to {listing(adrift)}, so the track is odometry: it "
                "drifts, and need not fit the map."
            )
        return warnings
