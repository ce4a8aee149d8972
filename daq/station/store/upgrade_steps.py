"""The steps from each format of the store to the next.

A step knows its own two formats and nothing of today's code, so it stays true when that changes.
It runs inside the upgrade's transaction. A released step is never edited.
"""

import json
import re
import sqlite3
from collections.abc import Callable

# Format 1 kept an alarm's facts only in its text. These are that format's words.
_GAUGE_FAULT = re.compile(
    r"(?P<specimen>.+?): (?P<finding>no reading|zero|out of range|harmonic|spikes|stuck|slip"
    r"|noise|drift|thermistor|excluded): "
)
_LOGGER_CLOCK = re.compile(r"its clock is ([0-9]+) (s|min|h|d) (fast|slow)")
_UNIT_S = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def _from_1_to_2(connection: sqlite3.Connection) -> None:
    connection.execute("ALTER TABLE alarms ADD COLUMN fields TEXT NOT NULL DEFAULT '{}'")
    alarms = connection.execute("SELECT id, kind, subject, detail FROM alarms").fetchall()
    for number, kind, subject, detail in alarms:
        if fields := _fields_in_format_1(kind, subject, detail):
            text = json.dumps(fields, sort_keys=True)
            connection.execute("UPDATE alarms SET fields = ? WHERE id = ?", (text, number))
    # Format 1 did not note which alarms were named, only how far each route had come.
    places = connection.execute("SELECT value FROM state WHERE key LIKE 'notify/%'").fetchall()
    last_id = max((json.loads(place)["heard"]["last_id"] for (place,) in places), default=0)
    noting = "REPLACE INTO state SELECT 'announced/' || id, 'true' FROM alarms WHERE id <= ?"
    connection.execute(noting, (last_id,))


def _fields_in_format_1(kind: str, subject: str, detail: str) -> dict[str, str | int]:
    if kind == "gauge" and (found := _GAUGE_FAULT.match(detail)):
        return {"finding": found["finding"], "specimen": found["specimen"]}
    if kind == "eccentricity":
        return {"finding": kind, "specimen": subject}
    if kind in ("companions", "loading_time"):
        return {"finding": detail.partition(": ")[0]}
    if kind == "logger_clock" and (found := _LOGGER_CLOCK.match(detail)):
        return {"ahead_s": int(found[1]) * _UNIT_S[found[2]] * (1 if found[3] == "fast" else -1)}
    return {}


# By the format that each starts from.
STEPS: dict[int, Callable[[sqlite3.Connection], None]] = {1: _from_1_to_2}
