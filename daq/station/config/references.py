"""Checks that the names in a config refer to each other properly."""

import math
from collections.abc import Collection, Iterator
from itertools import combinations

from daq.errors import suggest
from daq.station.config.lab import SpecimenTable
from daq.station.config.model import Config

Problem = tuple[str, str]  # place, cause

_WIRE = ("frequency_hz", "digits")
_CLIMATE = ("temperature_c", "temperature_f", "thermistor_ohm", "rh_pct")


def problems(config: Config) -> Iterator[Problem]:
    for name, chamber in config.chambers.items():
        if chamber.sensor:
            yield from _channel(config, f"chambers.{name}.sensor", chamber.sensor, _CLIMATE)
    for name, rig in config.rigs.items():
        yield from _known(f"rigs.{name}.chamber", rig.chamber, config.chambers, "chambers")
        if cell := rig.load_cell:
            for channel in cell.all_channels:
                yield from _channel(config, f"rigs.{name}.load_cell", channel, cell.quantities)
    for name, specimen in config.specimens.items():
        yield from _specimen(config, f"specimens.{name}", specimen)
    for name, mix in config.mixes.items():
        choices = [key for key, one in config.specimens.items() if one.mix == name and not one.rig]
        choices += ["mean", "highest"]
        if mix.companions not in choices:
            cause = f"{mix.companions!r} is no companion of this mix"
            yield f"mixes.{name}.companions", f"{cause}; {suggest(mix.companions, choices)}"
    yield from _shared_channels(config)


def _known(place: str, name: str | None, known: Collection[str], table: str) -> Iterator[Problem]:
    if name is not None and name not in known:
        yield place, f"there is no [{table}.{name}]; {suggest(name, known)}"


def _channel(config: Config, place: str, channel: str, needs: Collection[str]) -> Iterator[Problem]:
    instrument, _, name = channel.partition(":")
    carried = config.quantities(channel)
    if instrument not in config.instruments:
        yield from _known(place, instrument, config.instruments, "instruments")
    elif not carried:
        known = config.instruments[instrument].settings.channel_map()
        yield place, f"{instrument} has no channel {name!r}; {suggest(name, known)}"
    elif not set(carried) & set(needs):
        hint = "; is the cell's factor (kn_per_mv_v) missing?" if "force_kn" in needs else ""
        yield place, f"{channel} carries {', '.join(carried)}, not {' or '.join(needs)}{hint}"


def _specimen(config: Config, place: str, specimen: SpecimenTable) -> Iterator[Problem]:
    for key, table in (
        ("mix", "mixes"),
        ("rig", "rigs"),
        ("chamber", "chambers"),
        ("gauge_type", "gauge_types"),
        ("hand_gauge", "hand_gauges"),
    ):
        yield from _known(f"{place}.{key}", getattr(specimen, key), getattr(config, table), table)
    gauge_type = config.gauge_types.get(specimen.gauge_type or "")
    for gauge in specimen.gauges:
        yield from _channel(config, f"{place}.gauges", gauge, (*_WIRE, "strain_microstrain"))
        is_wire = set(config.quantities(gauge)) & set(_WIRE)
        if gauge_type and is_wire and gauge_type.gauge_factor is None:
            where = f"gauge_types.{specimen.gauge_type}.gauge_factor"
            yield where, f"this key is required to turn {gauge} into strain"


def _shared_channels(config: Config) -> Iterator[Problem]:
    users: dict[str, list[tuple[str, float, float]]] = {}
    for name, rig in config.rigs.items():
        for channel in rig.load_cell.all_channels if rig.load_cell else ():
            users.setdefault(channel, []).append((f"rigs.{name}.load_cell", -math.inf, math.inf))
    for name, specimen in config.specimens.items():
        since, until = config.aware(specimen.since), config.aware(specimen.until)
        start = since.timestamp() if since else -math.inf
        end = until.timestamp() if until else math.inf
        if start >= end:
            yield f"specimens.{name}.until", "must be later than since"
        for channel in specimen.gauges:
            users.setdefault(channel, []).append((f"specimens.{name}.gauges", start, end))
    for channel, spans in users.items():
        for first, second in combinations(spans, 2):
            if max(first[1], second[1]) < min(first[2], second[2]):
                yield (
                    second[0],
                    f"{channel} is also in {first[0]}. To reuse a channel, delete the finished "
                    "specimen (its results are kept), or give the two `until` and `since`",
                )
