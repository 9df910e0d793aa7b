"""Journals as tests open them."""

from contextlib import closing

from gavel.journal.journal import Journal
from gavel.journal.setting import Setting
from gavel.travel.site import Site


def opened(path, mission, **options):
    """A `Journal` for a `with` statement."""
    return closing(Journal(path, Setting.of(mission, Site.of(mission)), **options))


def stored(path, mission, **options):
    with opened(path, mission, **options) as journal:
        return journal.stored
