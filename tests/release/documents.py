"""Comparing a JSON document that a release wrote with today's."""

import pytest


def assert_only_gained(then, now, *, tolerance=1e-6, where="document"):
    """Objects may have more keys. Numbers may be off by `tolerance`, and all else is equal."""
    if isinstance(then, dict):
        assert isinstance(now, dict), where
        assert not then.keys() - now.keys(), f"{where} has lost keys"
        for key, value in then.items():
            assert_only_gained(value, now[key], tolerance=tolerance, where=f"{where}.{key}")
    elif isinstance(then, list):
        assert isinstance(now, list), where
        assert len(now) == len(then), where
        for index, pair in enumerate(zip(then, now, strict=True)):
            assert_only_gained(*pair, tolerance=tolerance, where=f"{where}[{index}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, abs=tolerance), where
    else:
        assert now == then, where
