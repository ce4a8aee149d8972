"""Today's code offers all that the last release did. Mend the code, never `surface.json`."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released import surface

HERE = Path(__file__).parent


def test_nothing_that_was_released_is_lost(tmp_path):
    described = tmp_path / "surface.json"
    subprocess.run(
        [sys.executable, HERE / "surface.py", described],
        env={**os.environ, "PYTHONPATH": str(HERE.parents[1]), "OPENBLAS_NUM_THREADS": "1"},
        check=True,
    )
    released, today = (json.loads(path.read_bytes()) for path in (HERE / "surface.json", described))
    lost = surface.losses(released, today)
    assert not lost, "\n".join(lost)


def losses(section, released, today):
    empty = {"inputs": {}, "columns": {}, "names": {}}
    return surface.losses(empty | {section: {"it": released}}, empty | {section: today})


@pytest.mark.parametrize(
    ("today", "kept"),
    [
        (lambda curve, law=0, *, days=0: 0, True),
        (lambda curve=0, law=0, more=0, *, unit=0, days=0: 0, True),
        (lambda curve, law=0, days=0: 0, True),
        (lambda curve, law=0: 0, False),
        (lambda curves, law=0, *, days=0: 0, False),
        (lambda curve, more=0, law=0, *, days=0: 0, False),
        (lambda curve, *, law=0, days=0: 0, False),
        (lambda curve, /, law=0, *, days=0: 0, False),
        (lambda curve, law, *, days=0: 0, False),
        (lambda curve, law=0, *, days=0, unit: 0, False),
    ],
)
def test_a_function_may_only_gain_arguments_that_old_calls_can_leave_out(today, kept):
    released = ["curve", "law?", "*", "days?"]
    assert (not losses("inputs", released, {"it": surface.arguments_of(today)})) == kept


@pytest.mark.parametrize(
    ("section", "today", "kept"),
    [
        ("columns", {"it": ["time", "value", "doubt"], "new": []}, True),
        ("columns", {"it": ["time", "doubt", "value"]}, False),
        ("columns", {"it": ["time"]}, False),
        ("columns", {}, False),
        ("names", {"it": ["value", "doubt", "time"]}, True),
        ("names", {"it": ["time", "values"]}, False),
    ],
)
def test_columns_keep_their_places_and_names_stay(section, today, kept):
    assert (not losses(section, ["time", "value"], today)) == kept
