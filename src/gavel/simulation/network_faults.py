"""What the network does to messages between machines."""

import random

from gavel.mission.faults import Fault, FaultKind, Faults

NETWORK_FAULTS = frozenset(
    {FaultKind.DISCONNECT, FaultKind.PARTITION, FaultKind.LOSE_MESSAGES, FaultKind.DELAY_MESSAGES}
)


class FaultyNetwork:
    """A machine is a robot, by its id, or the base station, `AUCTIONEER`."""

    def __init__(self, faults: Faults, seed: int) -> None:
        self._faults = [fault for fault in faults.faults if fault.kind in NETWORK_FAULTS]
        self._random = random.Random(f"{seed}/network")

    def delays(self, sender: str, receiver: str, time: float) -> tuple[float, ...]:
        """The seconds that each copy of a message takes. There is none of one that is lost."""
        delays: tuple[float, ...] = (0.0,)
        if sender == receiver:
            return delays
        for fault in self._faults:
            if not fault.time <= time < fault.end:
                continue
            if fault.kind is FaultKind.DELAY_MESSAGES:
                copies = 1 + (self._random.random() < fault.share)
                delays = tuple(self._random.uniform(0, fault.seconds) for _ in range(copies))
            elif self._loses(fault, sender, receiver):
                return ()
        return delays

    def _loses(self, fault: Fault, sender: str, receiver: str) -> bool:
        if fault.kind is FaultKind.LOSE_MESSAGES:
            return self._random.random() < fault.share
        side = (fault.robot,) if fault.kind is FaultKind.DISCONNECT else fault.side
        return (sender in side) != (receiver in side)
