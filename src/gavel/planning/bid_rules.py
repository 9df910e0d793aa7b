"""Users' bid rules: finding one by its name, and calling it so that it can harm only its robot."""

import ctypes
import functools
import importlib
import logging
import math
import sys
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from gavel import bundled
from gavel.errors import InputError
from gavel.mission.model import Robot
from gavel.mission.wording import quote, suggest
from gavel.planning.evaluation import Schedule

_logger = logging.getLogger(__name__)

BidRule = Callable[[Robot, Schedule, Schedule], float | None]

CALL_SECONDS = 1.0
"""A call of a rule that has not returned after this long has hung, unless its rounds are timed."""

_BACKING_OFF = 8  # Each further hang in a row makes a robot sit out so many times more rounds.
_HUGE: Any = 1e100  # Sums of prices must stay finite.
_REMEMBERED = 1000  # Lots at which a rule has hung, and faults that have been told.


def find_rule(name: str) -> BidRule:
    """The function that "FILE.py:NAME", "MODULE:NAME" or "example:NAME" names."""
    source, _, attribute = with_absolute_path(name).rpartition(":")
    if not (source and attribute.isidentifier()):
        raise InputError(
            f"the bid rule {quote(name)} is not FILE.py:NAME or MODULE:NAME, as in rules.py:energy."
        )
    if source == "example":
        source = str(bundled.folder("examples") / "bid_rules.py")
    if _is_file(source) and not Path(source).is_file():
        raise InputError(f"the bid rule's file {quote(source)} does not exist.")
    try:
        module = _run(Path(source)) if _is_file(source) else importlib.import_module(source)
    except (Exception, SystemExit) as error:  # A user's code can fail in any way.
        raise InputError(f"the bid rule {quote(name)} did not load: {_describe(error)}.") from error
    rule: BidRule | None = getattr(module, attribute, None)
    if not callable(rule):
        known = [key for key, value in vars(module).items() if callable(value)]
        hint = suggest(attribute, known)
        raise InputError(f"{quote(source)} has no function {quote(attribute)}. {hint}".strip())
    return rule


class RuleFile(NamedTuple):
    """A rule with the content of its file, for a machine that lacks the file."""

    path: Path
    code: bytes
    name: str


def portable(bid_rule: Any) -> Any:
    """What `rules_by_robot` takes, with a `RuleFile` for each rule that is named by its file."""
    if isinstance(bid_rule, Mapping):
        return {robot: portable(rule) for robot, rule in bid_rule.items()}
    if not isinstance(bid_rule, str):
        return bid_rule
    find_rule(bid_rule)
    source, _, name = with_absolute_path(bid_rule).rpartition(":")
    return RuleFile(Path(source), Path(source).read_bytes(), name) if _is_file(source) else bid_rule


def with_absolute_path(name: str) -> str:
    """The rule's name, for a process that has another working directory."""
    source, _, attribute = name.rpartition(":")
    if source.isidentifier() and Path(f"{source}.py").is_file():  # A module, as `python` finds it.
        source += ".py"
    return f"{Path(source).expanduser().resolve()}:{attribute}" if _is_file(source) else name


def _is_file(source: str) -> bool:
    return source.endswith(".py")


def _run(path: Path) -> ModuleType:
    return _module_of(path, path.read_bytes())


@functools.lru_cache(maxsize=32)
def _module_of(path: Path, code: bytes) -> ModuleType:
    """A file runs once, and again when it has been edited."""
    module = ModuleType(f"gavel_bid_rule_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # Where dataclasses look for it.
    if str(path.parent) not in sys.path:  # It may import its neighbours, as a script may.
        sys.path.append(str(path.parent))
    exec(compile(code, path, "exec"), vars(module))
    return module


def rules_by_robot(bid_rule: object, robots: Sequence[Robot]) -> dict[str, BidRule]:
    """The robots' rules, from one for all or a mapping by id. Each is a function or its name."""
    names = [robot.id for robot in robots]
    given = bid_rule if isinstance(bid_rule, Mapping) else dict.fromkeys(names, bid_rule)
    rules: dict[str, BidRule] = {}
    for robot, rule in given.items():
        if robot not in names:
            hint = suggest(str(robot), names)
            raise InputError(f"bid_rule names {quote(robot)}, which is no robot. {hint}".strip())
        if isinstance(rule, str):
            rules[robot] = find_rule(rule)
        elif isinstance(rule, RuleFile):
            rules[robot] = getattr(_module_of(rule.path, rule.code), rule.name)
        elif callable(rule):
            rules[robot] = rule
        elif rule is not None:
            raise InputError(f'bid_rule must be a function or "FILE.py:NAME", not {quote(rule)}.')
    return rules


class GuardedRule:
    """One robot's rule. A call that raises, hangs or returns no number declines, and is told once.

    The rule runs on a thread of its own. With `round_seconds`, what is not priced that long after
    `begin_round` is declined too, so that a live robot answers in time.
    """

    def __init__(
        self,
        rule: BidRule,
        robot: Robot,
        *,
        tell: Callable[[str], object] = _logger.warning,
        round_seconds: float = math.inf,
    ) -> None:
        self._rule, self._robot, self._tell = rule, robot, tell
        self._round_seconds, self._round_ends = round_seconds, math.inf
        self._call_seconds = CALL_SECONDS if round_seconds == math.inf else round_seconds
        self._hangs = self._rounds_out = 0
        self._hung_at: set[tuple[str, ...]] = set()
        self._told: set[object] = set()
        self._last_fault = ""
        self.fault = ""  # What has gone wrong in this round, as "its bid rule ...".

    def begin_round(self) -> None:
        self._rounds_out = max(0, self._rounds_out - 1)
        self._round_ends = time.monotonic() + self._round_seconds
        self.fault = self._last_fault if self._rounds_out else ""

    @property
    def is_out(self) -> bool:
        """Whether the rule prices nothing more in this round."""
        if not self._rounds_out and time.monotonic() > self._round_ends:
            self._complain("slow", f"needs over {self._round_seconds:g} s for a round")
            self._rounds_out = 1
        return self._rounds_out > 0

    def prices(self, before: Schedule, afters: Sequence[Schedule]) -> list[float]:
        """What the rule asks for each of several ways to take the same tasks. Infinity declines."""
        answers: list[float] = []
        if afters and not self.is_out:
            held = {visit.task for visit in before.visits}
            lot = tuple(sorted({visit.task for visit in afters[0].visits} - held))
            if lot not in self._hung_at:
                answers = self._ask(before, afters, lot)
        return answers + [math.inf] * (len(afters) - len(answers))

    def _ask(
        self, before: Schedule, afters: Sequence[Schedule], lot: tuple[str, ...]
    ) -> list[float]:
        answers: list[object] = []
        is_over, called = threading.Event(), [time.monotonic()]

        def work() -> None:
            try:
                for after in afters:
                    called.append(time.monotonic())
                    if not is_over.is_set() and called[-1] <= self._round_ends:
                        answers.append(self._rule(self._robot, before, after))
            except BaseException as error:  # Even sys.exit() ends only this call.
                answers.append(error)

        thread = threading.Thread(target=work, name="gavel-bid-rule", daemon=True)
        thread.start()
        limit = self._call_seconds
        while thread.is_alive() and (left := called[-1] + limit - time.monotonic()) > 0:
            thread.join(left)
        if not thread.is_alive():
            self._hangs = 0
            return [self._number(answer) for answer in answers]
        is_over.set()
        _interrupt(thread)
        if len(self._hung_at) < _REMEMBERED:
            self._hung_at.add(lot)
        self._rounds_out, self._hangs = _BACKING_OFF**self._hangs, self._hangs + 1
        self._complain("hang", f"did not return within {self._call_seconds:g} s")
        return []

    def _number(self, answer: object) -> float:
        if isinstance(answer, BaseException):
            self._complain((type(answer), _place(answer)), f"raised {_describe(answer)}")
        elif isinstance(answer, Real) and not isinstance(answer, bool) and answer > -_HUGE:
            return float(answer) if answer < _HUGE else math.inf
        elif answer is not None:
            shown = repr(answer) if isinstance(answer, Real | str) else f"a {type(answer).__name__}"
            self._complain(type(answer), f"returned {shown[:60]}, and not a number or None")
        return math.inf

    def _complain(self, kind: object, what: str) -> None:
        self.fault = self._last_fault = f"its bid rule {what}"
        if kind not in self._told and len(self._told) < _REMEMBERED:
            self._told.add(kind)
            robot = self._robot.id
            self._tell(f"{robot}'s bid rule {what}. Whenever it does, {robot} makes no bid.")


def _interrupt(thread: threading.Thread) -> None:
    """End a rule that loops in Python, which would slow all else. One that blocks just stays."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
    )


def _place(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [
        each for each in frames if each.filename != __file__ and "importlib" not in each.filename
    ]
    return f" ({Path(own[-1].filename).name}:{own[-1].lineno})" if own else ""


def _describe(error: BaseException) -> str:
    text = str(error).partition("\n")[0][:200]
    return f"{type(error).__name__}{f': {text}' if text else ''}{_place(error)}"
