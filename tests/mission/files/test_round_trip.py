"""A random mission reads back the same from YAML, JSON, CSV and a workbook, in several locales."""

import csv
import io
import math
from datetime import date, datetime, timedelta
from typing import NamedTuple

import openpyxl
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gavel.mission import Action, Mission, Pose, Robot, Task, dump, load
from gavel.mission.model import DAYS
from gavel.mission.wall_clock import zone_named

pytestmark = pytest.mark.filterwarnings("error::gavel.mission.InputWarning")


class Locale(NamedTuple):
    zone: str
    separator: str
    decimal_mark: str
    date: str
    time: str
    encoding: str
    words: tuple[str, ...]


LOCALES = {
    "en_US": Locale("America/Chicago", ",", ".", "%m/%d/%Y", "%I:%M %p", "utf-8-sig", ("ward",)),
    "en_GB": Locale("Europe/London", ",", ".", "%d/%m/%Y", "%H:%M", "utf-8", ("£5 shop",)),
    "de_DE": Locale("Europe/Berlin", ";", ",", "%d.%m.%Y", "%H:%M", "utf-8", ("Küche", "Größe")),
    "fr_FR": Locale("Europe/Paris", "\t", ",", "%d/%m/%y", "%H:%M:%S", "utf-16", ("entrée",)),
    "ja_JP": Locale("Asia/Tokyo", ",", ".", "%Y/%m/%d", "%H:%M", "utf-8", ("倉庫", "点検 1")),
}
TRAPS = ("007", "1.10", "no", "a #1", "12E3", "x: y", "it's", "a, b")


@st.composite
def missions(draw, locale):
    """Moments are on whole minutes, from the 20th of a month on, so that dates have one reading."""
    texts = st.sampled_from(TRAPS + locale.words)
    numbers = st.integers(0, 10**6).map(lambda hundredths: hundredths / 100)
    minutes = st.integers(1, 5000).map(lambda count: 60.0 * count)
    places = {name: Pose(draw(numbers), -draw(numbers)) for name in locale.words}
    values = st.one_of(texts, st.integers(-99, 99), numbers, st.booleans())
    actions = st.builds(Action, texts, st.dictionaries(st.sampled_from("pq"), values))
    tasks = []
    for name in draw(st.lists(texts, unique=True, min_size=1, max_size=4)):
        duration, opens = draw(numbers), draw(minutes)
        keys = {
            "latest_finish": opens + 60 * math.ceil(duration / 60) + draw(minutes),
            "due": draw(minutes),
            "requires": ("cold box", "arm"),
            "robot": "r",
            "priority": draw(st.integers(-9, 9)),
            "action": draw(actions),
            "repeatable": draw(st.booleans()),
            "notes": f'{draw(texts)}\n"{draw(texts)}"; ok',
        }
        keys = {key: value for key, value in keys.items() if draw(st.booleans())}
        earlier = [task.id for task in tasks if "," not in task.id and not task.every]
        if earlier and draw(st.booleans()):
            keys["after"] = tuple(earlier)
        elif draw(st.booleans()):
            days = draw(st.sets(st.sampled_from(DAYS), min_size=1))
            keys |= {"every": 3600.0, "days": tuple(day for day in DAYS if day in days)}
            keys |= {"except_on": ("2027-07-24", "2027-12-25")}
        at = draw(
            st.sampled_from(list(places.values())) | st.builds(Pose, numbers, numbers, st.none())
        )
        tasks.append(Task(name, at, duration, opens, **keys))
    robot = Robot("r", Pose(0, 0), capabilities=("arm", "cold box"))
    start = datetime(2027, 7, 20, 8, tzinfo=zone_named(locale.zone))
    return Mission((robot,), tuple(tasks), places=places, start=start, timezone=locale.zone)


def rows_of(mission):
    """Each task's keys, with places by their names and moments as local dates and times."""
    names = {at: name for name, at in mission.places.items()}
    for task in mission.tasks:
        row = {"id": task.id, "at": names.get(task.at) or list(task.at[:2])}
        for key, value in vars(task).items():
            if key in ("id", "at") or value == getattr(Task, key):
                continue
            if key in ("earliest_start", "latest_finish", "due"):
                value = mission.clock.at(value).replace(tzinfo=None)
            elif key == "except_on":
                key, value = "except", tuple(map(date.fromisoformat, value))
            row[key] = value
        yield row


def typed(value, locale):
    """As someone in that locale would type it."""
    if isinstance(value, datetime):
        return f"{value:{locale.date} {locale.time}}"
    if isinstance(value, date):
        return f"{value:{locale.date}}"
    if isinstance(value, list | tuple):
        return "; ".join(typed(each, locale) for each in value)
    return str(value).replace(".", locale.decimal_mark) if isinstance(value, float) else str(value)


def table_of(mission, locale, cell):
    rows = list(rows_of(mission))
    for row in rows:
        if action := row.get("action"):
            pairs = (f"{key}={typed(value, locale)}" for key, value in action.parameters.items())
            row |= {"action": action.name, "parameters": "; ".join(pairs)}
    titles = list(dict.fromkeys(key for row in rows for key in row))
    body = [[cell(key, row[key]) if key in row else "" for key in titles] for row in rows]
    return [[title.replace("_", " ").capitalize() for title in titles], *body]


def as_csv(mission, locale):
    text = io.StringIO()
    table = table_of(mission, locale, lambda _, value: typed(value, locale))
    csv.writer(text, delimiter=locale.separator).writerows(table)
    return text.getvalue().encode(locale.encoding)


def as_workbook(mission, locale):
    """Its text has decimal points, as nothing in a workbook tells its locale."""
    locale = locale._replace(decimal_mark=".")

    def cell(key, value):
        if key == "duration":
            return timedelta(seconds=value)
        return typed(value, locale) if isinstance(value, list | tuple) else value

    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in table_of(mission, locale, cell):
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


def as_yaml(mission, locale):
    def plain(value):
        if isinstance(value, Action):
            return {"name": value.name, "parameters": dict(value.parameters)}
        if isinstance(value, tuple):
            return list(map(plain, value))
        return typed(value, locale) if isinstance(value, date) else value

    class Dumper(yaml.SafeDumper):
        """PyYAML would leave 12E3 bare, which is a number since YAML 1.2."""

    Dumper.add_representer(
        str,
        lambda d, text: d.represent_scalar(
            "tag:yaml.org,2002:str", text, '"' if text == "12E3" else None
        ),
    )
    rows = [{key: plain(value) for key, value in row.items()} for row in rows_of(mission)]
    return yaml.dump(rows, Dumper=Dumper, allow_unicode=True).encode(locale.encoding)


@pytest.mark.parametrize("locale", LOCALES.values(), ids=LOCALES)
@settings(
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    max_examples=15,
)
@given(data=st.data())
def test_a_mission_reads_back_the_same_from_every_format(write, locale, data):
    mission = data.draw(missions(locale))
    assert load(write(dump(mission), "mission.json")) == mission
    head = {
        "version": 2,
        "start": typed(mission.start, locale),
        "timezone": locale.zone,
        "places": {name: list(at[:2]) for name, at in mission.places.items()},
        "robots": [{"id": "r", "at": [0, 0], "capabilities": "arm, cold box"}],
    }
    for name, saved in (("t.yaml", as_yaml), ("t.csv", as_csv), ("t.xlsx", as_workbook)):
        write(saved(mission, locale), name)
        read = load(write(yaml.safe_dump({**head, "tasks": name}).encode()))
        assert read == mission, name
