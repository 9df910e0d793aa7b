from dataclasses import replace
from datetime import datetime, timezone

import pytest

from gavel.mission import (
    Battery,
    Door,
    Fault,
    FaultKind,
    Faults,
    Lift,
    Mission,
    Pose,
    Robot,
    Task,
    load_faults,
)

MISSION = Mission(
    (Robot("tb1", Pose(0, 0), battery=Battery(7200, 3600)),),
    (Task("007", Pose(1, 1)),),
    places={"dock": Pose(0, 0)},
    chargers=("dock",),
    doors=(Door("lab", ()),),
    lifts=(Lift("a", ()),),
)
AT_EIGHT = replace(MISSION, start=datetime(2027, 3, 25, 8, tzinfo=timezone.utc), timezone="UTC")


def test_every_kind_is_read(write):
    path = write("""
        version: 1
        noise: 0.2
        faults:
          - {time: 1, kind: block, robot: tb1, for: 2 min}
          - {time: 2, kind: slow, robot: tb1, factor: 0.5}
          - {time: 3, kind: die, robot: tb1}
          - {time: 4, kind: restart, robot: tb1, for: 20}
          - {time: 5, kind: freeze, robot: tb1, for: 5}
          - {time: 6, kind: disconnect, robot: tb1}
          - {time: 7, kind: partition, side: [tb1, auctioneer], for: 9}
          - {time: 8, kind: fail_task, task: 007}
          - {time: 9, kind: lose_messages, share: 0.2}
          - {time: 10, kind: delay_messages, seconds: 2, share: 0.1}
          - {time: 11, kind: battery, robot: tb1, share: 0.05, for: 60}
          - {time: 0:00:12, kind: kill_auctioneer}
          - {time: 13, kind: obstacle, at: [4, 2], radius: 1, for: 30}
          - {time: 14, kind: dead_charger, at: dock}
          - {time: 15, kind: drain, robot: tb1, factor: 2}
          - {time: 16, kind: stuck_door, door: lab, for: 9}
          - {time: 17, kind: silent_door, door: lab}
          - {time: 18, kind: stuck_lift, lift: a}
          - {time: 19, kind: silent_lift, lift: a}
          - {time: 20, kind: lift_fire, lift: a, for: 1 min}
    """)
    expected = (
        Fault(1, FaultKind.BLOCK, 120, robot="tb1"),
        Fault(2, FaultKind.SLOW, robot="tb1", factor=0.5),
        Fault(3, FaultKind.DIE, robot="tb1"),
        Fault(4, FaultKind.RESTART, 20, robot="tb1"),
        Fault(5, FaultKind.FREEZE, 5, robot="tb1"),
        Fault(6, FaultKind.DISCONNECT, robot="tb1"),
        Fault(7, FaultKind.PARTITION, 9, side=("tb1", "auctioneer")),
        Fault(8, FaultKind.FAIL_TASK, task="007"),
        Fault(9, FaultKind.LOSE_MESSAGES, share=0.2),
        Fault(10, FaultKind.DELAY_MESSAGES, seconds=2, share=0.1),
        Fault(11, FaultKind.BATTERY, 60, robot="tb1", share=0.05),
        Fault(12, FaultKind.KILL_AUCTIONEER),
        Fault(13, FaultKind.OBSTACLE, 30, at=Pose(4, 2), radius=1),
        Fault(14, FaultKind.DEAD_CHARGER, at=Pose(0, 0)),
        Fault(15, FaultKind.DRAIN, robot="tb1", factor=2),
        Fault(16, FaultKind.STUCK_DOOR, 9, device="lab"),
        Fault(17, FaultKind.SILENT_DOOR, device="lab"),
        Fault(18, FaultKind.STUCK_LIFT, device="a"),
        Fault(19, FaultKind.SILENT_LIFT, device="a"),
        Fault(20, FaultKind.LIFT_FIRE, 60, device="a"),
    )
    assert load_faults(path, MISSION) == Faults(expected, noise=0.2)
    assert {fault.kind for fault in expected} == set(FaultKind)


def test_every_bad_fault_is_reported(write, refusal):
    causes = {
        "time: 1, kind: blok, robot: tb1": 'Did you mean "block"?',
        "time: 1, kind: dead_charger, at: [3, 3]": "is at no charger",
        "time: 1, kind: block, robot: tb2": 'not a robot. Did you mean "tb1"?',
        "time: 1, kind: block, robot: tb1, duration: 5": 'Did you mean "for"?',
        "time: 1, kind: fail_task, task: 7": "not a task",
        "time: 1, kind: restart, robot: tb1": 'has no "for"',
        "time: null, kind: die, robot: tb1": 'has no "time"',
        "time: 1, kind: die, robot: tb1, for: 5": 'unknown key "for"',
        "time: 1, kind: slow, robot: tb1, factor: 0": "factor is 0",
        "time: 1, kind: lose_messages, share: 20": "share is 20. Give a share from 0 to 1",
        "time: 1, kind: partition, side: [base]": "not a robot",
        "time: 1, kind: partition, side: []": "side is empty",
        "time: -1, kind: kill_auctioneer": "time is -1",
        "kind: kill_auctioneer": 'has no "time"',
    }
    path = write("faults:\n" + "".join(f"- {{{fault}}}\n" for fault in causes), "faults.yaml")
    messages = refusal(path, load_faults, mission=MISSION)
    for line, (message, cause) in enumerate(zip(messages, causes.values(), strict=True), start=2):
        assert message.startswith(f"faults.yaml:{line}: ")
        assert cause in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "is a mapping"), ("noise: -1", "noise is -1"), ("version: 3", "not 3")],
)
def test_a_bad_faults_file_is_refused(write, refusal, text, cause):
    assert cause in refusal(write(text), load_faults, mission=MISSION)[0]


@pytest.mark.parametrize(
    ("version", "time", "seconds"),
    [
        ("", "09:15", 4500),
        ("", "09:15:00", 4500),
        ("version: 1", "0:02:00", 120),
        ("", "5 min", 300),
    ],
)
def test_with_a_start_a_fault_may_come_at_a_time_of_day(write, version, time, seconds):
    path = write(f'{version}\nfaults: [{{time: "{time}", kind: die, robot: tb1}}]', "faults.yaml")
    assert load_faults(path, AT_EIGHT).faults[0].time == seconds


@pytest.mark.parametrize(
    ("mission", "version", "time"),
    [
        (None, "", "9:15:00"),
        (True, "", "0:02:00"),
        (True, "version: 1", "9:15:00"),
        (True, "", "915"),
    ],
)
def test_a_faults_time_with_two_readings_is_refused(write, refusal, mission, version, time):
    path = write(f"{version}\nfaults: [{{time: {time}, kind: die, robot: tb1}}]", "faults.yaml")
    (message,) = refusal(path, load_faults, mission=AT_EIGHT if mission else MISSION)
    assert "could be" in message


@pytest.mark.parametrize(("head", "seconds"), [("", 10), ("version: 1\n", 1200)])
def test_a_faults_plain_seconds_stay_seconds_in_a_mission_with_a_start(write, head, seconds):
    path = write(f"{head}faults: [{{time: {seconds}, kind: die, robot: tb1}}]")
    assert load_faults(path, AT_EIGHT).faults[0].time == seconds
