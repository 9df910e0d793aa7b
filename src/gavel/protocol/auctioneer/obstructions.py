"""The one store of what keeps robots from a task, a spot or a charger. It is journalled."""

from collections.abc import Collection

from gavel.protocol.ledger import Ledger
from gavel.protocol.records import Cause, Obstruction

_OF_TASKS = (Cause.HANDED_BACK, Cause.NO_WAY, Cause.CLOSED_WAY)


class Obstructions:
    """An index of the ledger's obstructions, through which they are changed."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._by_task: dict[str, dict[str, Obstruction]] = {}
        self._by_cause: dict[Cause, dict[str, Obstruction]] = {cause: {} for cause in Cause}
        for obstruction in ledger.obstructions.values():
            self._index(obstruction)

    @property
    def tasks(self) -> Collection[str]:
        """The tasks from which some robot is kept, or has been."""
        return self._by_task.keys()

    def of_task(self, task: str) -> list[Obstruction]:
        return list(self._by_task[task].values()) if task in self._by_task else []

    def of_cause(self, cause: Cause) -> list[Obstruction]:
        return list(self._by_cause[cause].values())

    def failed_chargers(self, now: float) -> dict[str, Obstruction]:
        """Those that a robot has of late been unable to get to, or to charge at."""
        failures = self._by_cause[Cause.FAILED_CHARGER].values()
        return {each.subject: each for each in failures if now < each.ends}

    @property
    def has_closures(self) -> bool:
        """Whether an operator has closed a zone, or a door or a lift is out of order."""
        return bool(self._by_cause[Cause.CLOSED_ZONE] or self._by_cause[Cause.OUT_OF_ORDER])

    def find(self, cause: Cause, subject: str, robot: str = "") -> Obstruction | None:
        known = self._by_cause[cause]
        return known.get(Obstruction(cause, subject, 0.0, 0.0, robot).key) if known else None

    def keep_away(self, robot: str, task: str, now: float) -> bool:
        return any(each.robot in ("", robot) and now < each.ends for each in self.of_task(task))

    def put(self, obstruction: Obstruction) -> None:
        """It takes the place of an earlier finding of the same."""
        self._ledger.put_obstruction(obstruction)
        self._index(obstruction)

    def lift(self, obstruction: Obstruction | None) -> None:
        if obstruction is None:
            return
        self._ledger.lift(obstruction.key)
        del self._by_cause[obstruction.cause][obstruction.key]
        if obstruction.cause in _OF_TASKS:
            del self._by_task[obstruction.subject][obstruction.key]
            if not self._by_task[obstruction.subject]:
                del self._by_task[obstruction.subject]

    def _index(self, obstruction: Obstruction) -> None:
        self._by_cause[obstruction.cause][obstruction.key] = obstruction
        if obstruction.cause in _OF_TASKS:
            self._by_task.setdefault(obstruction.subject, {})[obstruction.key] = obstruction
