"""Journal entries about gauges and load cells. Each function refuses what cannot be right."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from daq.errors import BadInput, Field, unknown
from daq.journal.catalogue import Catalogue, Specimen, read_catalogue
from daq.journal.entries import record
from daq.station import Station
from daq.station.config.lab import GAUGE_FACTORS, LoadCell
from daq.times import EARLIEST_US, from_us, to_us


def log_exclude(
    station: Station,
    subject: str,
    since: datetime | None,
    until: datetime | None,
    by: str,
    note: str = "",
) -> int:
    """Leave out the readings of a gauge's channel, or of all the gauges of a specimen.

    Without `since` it covers the whole record of the latest specimen; without `until`, the rest.
    """
    return _overrule(station, "exclude", subject, since, until, by, note)


def log_include(
    station: Station,
    subject: str,
    since: datetime | None,
    until: datetime | None,
    by: str,
    note: str = "",
) -> int:
    """The reverse: use the readings as they are, whatever screening or an earlier entry says."""
    return _overrule(station, "include", subject, since, until, by, note)


def log_repair(
    station: Station,
    subject: str,
    since: datetime | None,
    until: datetime | None,
    by: str,
    note: str = "",
) -> int:
    """Accept the doubtful findings that reach into this span: their repairs are then applied."""
    return _overrule(station, "repair", subject, since, until, by, note)


def log_recalibrate(
    station: Station,
    channel: str,
    time: datetime,
    by: str,
    factors: Mapping[str, float | None],
    note: str = "",
) -> int:
    """New constants, named as in the config, for a gauge or a load cell from `time` on.

    The channel of a load cell may be given by its rig's name.
    """
    given = {name: value for name, value in factors.items() if value is not None}
    catalogue = read_catalogue(station)
    cells = _cells(catalogue)
    if cell := cells.get(channel):
        if not (cell.kn_per_digit or cell.kn_per_mv_v):
            raise BadInput(f"{channel} reports kN itself; recalibrate it in the instrument")
        unit = (
            ("kn_per_digit", "zero_digits") if cell.kn_per_digit else ("kn_per_mv_v", "zero_mv_v")
        )
        _check_factors(channel, given, unit, required=True)
        return record(station, "recalibrate", cell.all_channels[0], time, by, note, given)
    if channel not in _channels(catalogue):
        raise unknown("gauge or load cell", channel, {*_channels(catalogue), *cells})
    _check_factors(channel, given, GAUGE_FACTORS, required=True)
    data = given | _configured(catalogue, channel, time)
    return record(station, "recalibrate", channel, time, by, note, data)


def log_replace(
    station: Station,
    channel: str,
    time: datetime,
    by: str,
    factors: Mapping[str, float | None] | None = None,
    note: str = "",
) -> int:
    """A new gauge on this channel from `time` on, with its own factors if they differ."""
    given = {name: value for name, value in (factors or {}).items() if value is not None}
    catalogue = read_catalogue(station)
    if channel not in _channels(catalogue):
        raise unknown("gauge", channel, _channels(catalogue))
    _check_factors(channel, given, GAUGE_FACTORS, required=False)
    data = given | _configured(catalogue, channel, time)
    return record(station, "replace", channel, time, by, note, data)


def _overrule(
    station: Station,
    kind: str,
    subject: str,
    since: datetime | None,
    until: datetime | None,
    by: str,
    note: str,
) -> int:
    catalogue = read_catalogue(station)
    specimens = [specimen for test in catalogue.tests for specimen in test.specimens]
    if subject not in (known := _channels(catalogue) | catalogue.names("specimens")):
        raise unknown("gauge or specimen", subject, known)
    carriers = [one for one in specimens if subject in (one.name, *one.setup.gauges)]
    moment = since or until or station.clock()
    carrier = _carrier(carriers, to_us(moment))
    newest_us = station.store.readings.newest_us() or to_us(moment)
    carried_us = min(to_us(moment), newest_us)
    if carrier and (since is None or to_us(since) <= carrier.until_us):
        carried_us = min(max(carried_us, carrier.since_us), carrier.until_us)
    elif carrier:
        carried_us = to_us(moment)  # meant for a specimen that is yet to be loaded
    if since is None:
        first_us = station.store.readings.oldest_us() or to_us(moment)
        since_us = carrier.since_us if carrier else EARLIEST_US
        since = min(from_us(first_us if since_us == EARLIEST_US else since_us), station.clock())
    if until is not None and until < since:
        raise BadInput(f"{station.shown(until)} is before {station.shown(since)}", field="until")
    data = {"until_us": to_us(until) if until else None, "carried_us": carried_us}
    return record(station, kind, subject, since, by, note, data)


def _carrier(specimens: list[Specimen], time_us: int) -> Specimen | None:
    """The one whose span holds the time, else the next, else the last."""
    ordered = sorted(specimens, key=lambda one: one.until_us)
    return next(
        (one for one in ordered if time_us <= one.until_us), ordered[-1] if ordered else None
    )


def _channels(catalogue: Catalogue) -> set[str]:
    setups = (setup for version in catalogue.versions for setup in version.lab.specimens.values())
    return {gauge for setup in setups for gauge in setup.gauges}


def _cells(catalogue: Catalogue) -> dict[str, LoadCell]:
    """By channel and by rig, as last described."""
    return {
        name: cell
        for version in catalogue.versions
        for rig, setup in version.lab.rigs.items()
        if (cell := setup.load_cell)
        for name in (rig, *cell.all_channels)
    }


def _configured(catalogue: Catalogue, channel: str, time: datetime) -> dict[str, Any]:
    """The factors that the entry replaces, by which a later specimen's gauge is recognised."""
    specimens = [specimen for test in catalogue.tests for specimen in test.specimens]
    carrier = _carrier([one for one in specimens if channel in one.setup.gauges], to_us(time))
    gauge_type = carrier.gauge_type if carrier else None
    return {"configured": gauge_type.factors if gauge_type else None}


def _check_factors(
    channel: str, given: Mapping[str, float], allowed: tuple[str, str], required: bool
) -> None:
    choices = Field(allowed[0]), " or ", Field(allowed[1])
    if required and not given:
        raise BadInput(f"{channel}: give its new ", *choices)
    for name, value in given.items():
        if name not in allowed:
            raise BadInput(Field(name), f" does not apply to {channel}; it takes ", *choices)
        if not math.isfinite(value):
            raise BadInput(f"{value} is not a number", field=name)
        if name in GAUGE_FACTORS and value <= 0:
            raise BadInput(f"the factor must be positive, not {value:g}", field=name)
        if name.startswith("kn_per") and value == 0:
            raise BadInput("a load cell's factor cannot be 0", field=name)
