"""A first config.toml from the names, units and times in a logger's file."""

import json
import re
from collections import Counter
from pathlib import Path
from statistics import median

import numpy as np

from daq.acquisition.imports.mapping import COUNTERS
from daq.results.sensors import STRAIN_SIGNALS
from drivers.base import QUANTITIES
from drivers.files import LoggerFile, ReadOptions, read_logger_file
from drivers.files.model import Column
from drivers.files.units import known_unit

# For a column without a unit. These are guesses, so their lines are written commented out.
_BY_NAME = {
    "freq|hz": "frequency_hz",
    "digit|^reading": "digits",
    "strain": "strain_microstrain",
    "ohm|resist": "thermistor_ohm",
    "temp|therm|airt": "temperature_c",
    "load|force": "force_kn",
    "rh|hum": "rh_pct",
}
_STEMS = {
    "frequency_hz": "vw",
    "digits": "vw",
    "strain_microstrain": "vw",
    "bridge_mv_v": "load",
    "force_kn": "load",
    "rh_pct": "air",
}
_NUMBERED = re.compile(r"(\D*)(0|[1-9]\d{0,5})(\D*(?: #\d)?)")

_TEMPLATE = """\
# Drafted from {file} ({format}, {rows:,} rows).
# Check the two time zones and the columns, then try: creeplab import --dry-run FILE

[station]
name = {name}
timezone = {zone}  # of the lab, such as "America/New_York"
scan_interval = "{interval}"

[instruments.logger]
driver = "file"  # readings arrive through `creeplab import`
# The zone of the logger's clock. Most loggers stay on standard time all year, which is
# written "Etc/GMT+5" for five hours behind UTC. An offset stated in a file overrides this.
timezone = {clock_zone}

# "column" = "channel.quantity", where {{n}} stands for any number. A gauge's reading and its
# temperature share one channel. The quantities are {quantities},
# {more_quantities}.
# Columns whose unit the file does not give are commented out: check each, then remove the #.
[instruments.logger.columns]
{columns}

# Then describe the test, with the values from the calibration sheets and the mix design:
#
# [gauge_types.surface]
# gauge_factor = 4.062  # microstrain per digit
#
# [mixes.M1]
# cast = 2026-01-05T09:00:00
#
# [rigs.R1]
# load_cell = {{ channel = "logger:load1", kn_per_mv_v = 444.8 }}
#
# [specimens.M1-A]  # a specimen without a rig is a companion
# mix = "M1"
# rig = "R1"
# diameter_mm = 150
# length_mm = 300
# exposure = "drying"
# gauge_type = "surface"
# gauges = ["logger:vw1", "logger:vw2", "logger:vw3"]
"""


def draft_config(path: Path, options: ReadOptions | None = None) -> str:
    """A valid, commented config under which the file's columns with known units import."""
    file = read_logger_file(path, options)
    zone = _computer_zone()
    return _TEMPLATE.format(
        file=_quoted(path.name),
        format=file.format,
        rows=len(file.rows),
        name=_quoted(" ".join(path.stem.split())[:60] or "Creep lab"),
        zone=_quoted(zone),
        interval=_interval(file),
        clock_zone=_quoted(_stated_zone(file) or zone),
        quantities=", ".join(QUANTITIES[:3]),
        more_quantities=", ".join(QUANTITIES[3:]),
        columns="\n".join(_column_lines(file.columns)),
    )


def _quoted(text: str) -> str:
    """A TOML string. JSON's escapes are TOML's too, but JSON leaves DEL bare."""
    printable = text.encode("utf-8", "replace").decode()
    return json.dumps(printable, ensure_ascii=False).replace("\x7f", "\\u007f")


def _computer_zone() -> str:
    from tzlocal import get_localzone_name

    try:
        return get_localzone_name() or "UTC"
    except (LookupError, ValueError, OSError):
        return "UTC"


def _stated_zone(file: LoggerFile) -> str | None:
    hours = np.unique(file.rows.offset_s) / 3600
    if len(hours) != 1 or not float(hours[0]).is_integer() or hours[0] < -12:
        return None
    return f"Etc/GMT{-int(hours[0]):+}"


def _interval(file: LoggerFile) -> str:
    steps_us = np.diff(np.unique(file.rows.clock_us)).tolist()
    seconds = min(max(1, round(median(steps_us) / 10**6)), 86400) if len(steps_us) else 900
    if seconds < 55:
        return f"{seconds} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes % 60 else f"{minutes // 60} h"


def _quantity(column: Column) -> tuple[str | None, bool]:
    """What a column holds, and whether the file says so."""
    stated = column.name.rpartition(".")[2]
    if stated in QUANTITIES:
        return stated, True
    name = column.name.lower()
    if unit := known_unit(column.unit):
        is_other_share = unit.quantity == "rh_pct" and not re.search("rh|hum|feucht", name)
        return unit.quantity or None, bool(unit.quantity) and not is_other_share
    return next((found for key, found in _BY_NAME.items() if re.search(key, name)), None), False


def _column_lines(columns: tuple[Column, ...]) -> list[str]:
    """One line for each column, or for each numbered run of columns."""
    names = {column: column.short_name or column.name for column in columns}
    patterns = {column: _NUMBERED.fullmatch(name) for column, name in names.items()}
    runs = Counter((found[1], found[3]) for found in patterns.values() if found)
    kinds: dict[tuple[str, str], set[tuple[str | None, bool]]] = {}
    for column, found in patterns.items():
        if found:
            kinds.setdefault((found[1], found[3]), set()).add(_quantity(column))
    entries: dict[str, Column] = {}
    for column, found in patterns.items():
        is_run = found and runs[found[1], found[3]] > 1 and len(kinds[found[1], found[3]]) == 1
        template = f"{found[1]}{{n}}{found[3]}" if found and is_run else names[column]
        if column.name.lower() not in COUNTERS and "{n}" not in names[column]:
            entries.setdefault(template, column)
    has_wires = any(
        _quantity(one)[0] in STRAIN_SIGNALS for name, one in entries.items() if "{n}" in name
    )
    taken: set[str] = set()
    lines = []
    for template, column in entries.items():
        quantity, is_stated = _quantity(column)
        key = _key(template, quantity or "QUANTITY", has_wires, taken)
        unit = f"  # {_quoted(column.unit)[1:-1]}" if column.unit else ""
        lines.append(f"{'' if is_stated else '# '}{_quoted(template)} = {_quoted(key)}{unit}")
    return lines


def _key(template: str, quantity: str, has_wires: bool, taken: set[str]) -> str:
    """A customary channel name if it is still free, else one made from the column's."""
    name = template.removesuffix(f".{quantity}").lower()
    own = "_".join(re.findall(r"[^\W_]+(?:\{n\})?|\{n\}", name)).replace("_{n}", "{n}") or "channel"
    own = "ch" + own if own.startswith("{n}") else own
    stem = _STEMS.get(quantity)
    if quantity.startswith(("temperature", "thermistor")):
        is_air = re.search(r"air|ambient|room|chamber|^temp(erature)?$", name)
        stem = "air" if is_air else "vw" if has_wires and "{n}" in name else None
    customary = stem if stem == "air" else None
    if stem and "{n}" in name:
        customary = stem + "{n}"
    channel = customary if customary and f"{customary}.{quantity}" not in taken else own
    while f"{channel}.{quantity}" in taken:
        channel += "_b"
    taken.add(f"{channel}.{quantity}")
    return f"{channel}.{quantity}"
