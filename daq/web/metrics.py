"""The station as a monitoring system sees it: one verdict, and Prometheus gauges."""

import shutil
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from daq.monitoring.alarms import list_alarms
from daq.monitoring.alarms.cover import uncovered
from daq.monitoring.freshness import stale_after
from daq.monitoring.job_log import job_names, last_done
from daq.monitoring.status import Status, read_status
from daq.station import Station
from daq.station.locks import STARTED_KEY, daemon_is_running
from daq.times import US_PER_HOUR, US_PER_S, span_us, to_us
from drivers.registry import FILE_DRIVER

Sample = tuple[Mapping[str, str], float | None]
Gauge = tuple[str, str, Iterable[Sample]]  # name, help, samples


def health(station: Station) -> tuple[bool, str]:
    """Do readings arrive, and is every load watched? The reason names nothing in the lab."""
    healthy, reason = _scanning(station)
    if healthy and reason == "ok" and uncovered(station):
        return False, "a loaded rig is not being watched"
    return healthy, reason


def _scanning(station: Station) -> tuple[bool, str]:
    instruments, store = station.config.instruments, station.store
    live = {
        name
        for name, instrument in instruments.items()
        if station.simulated or instrument.driver != FILE_DRIVER
    }
    now_us = to_us(station.clock())
    try:
        newest_us = store.readings.newest_us(live, now_us + US_PER_HOUR)
        started_us = store.state.get(STARTED_KEY)
        silent = {
            alarm.subject for alarm in store.alarms.open() if alarm.kind == "silent_instrument"
        }
    except sqlite3.Error:
        return False, "the store cannot be read"
    if not live:
        return True, "ok"
    if live <= silent:
        return False, "no instrument answers"
    oldest_fresh_us = now_us - span_us(stale_after(station))
    if newest_us is not None and newest_us >= oldest_fresh_us:
        return True, "ok"
    if not daemon_is_running(station):
        return False, "the daemon is not running"
    if started_us is not None and oldest_fresh_us <= started_us <= now_us:
        return True, "starting"
    return False, "no recent scan is in the store"


def prometheus_text(station: Station) -> str:
    """The text exposition format, version 0.0.4. What is not known has no sample."""
    status = read_status(station)
    lines = []
    for name, meaning, samples in (*_station_gauges(station, status), *_lab_gauges(status)):
        lines += [f"# HELP creeplab_{name} {meaning}", f"# TYPE creeplab_{name} gauge"]
        lines += [
            f"creeplab_{name}{_labels(labels)} {float(value):.15g}"
            for labels, value in samples
            if value is not None
        ]
    return "\n".join(lines) + "\n"


def _labels(labels: Mapping[str, str]) -> str:
    escapes = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
    pairs = ",".join(f'{key}="{value.translate(escapes)}"' for key, value in labels.items())
    return f"{{{pairs}}}" if pairs else ""


def _station_gauges(station: Station, status: Status) -> Iterator[Gauge]:
    store, alarms = station.store, list_alarms(station)
    newest_us = {name: store.readings.newest_us([name]) for name in station.config.instruments}
    done = {name: last_done(station, name) for name in job_names(station)}
    plain = {
        "healthy": ("1 while /healthz answers 200.", health(station)[0]),
        "daemon_running": ("1 while the daemon runs.", status.daemon_running),
        "simulated": ("1 if the data are simulated.", status.simulated),
        "last_scan_timestamp_seconds": (
            "Time of the newest reading.",
            status.last_scan.timestamp() if status.last_scan else None,
        ),
        "open_alarms": ("Alarms that have not cleared.", len(alarms)),
        "unattended_alarms": (
            "Open alarms that are neither acknowledged nor shelved.",
            sum(listed.unattended for listed in alarms),
        ),
        "store_bytes": ("Size of the store.", store.path.stat().st_size),
        "disk_free_bytes": ("Room in the data folder.", shutil.disk_usage(station.folder).free),
    }
    for name, (meaning, value) in plain.items():
        yield name, meaning, [({}, value)]
    counts = Counter((listed.alarm.kind, listed.alarm.subject) for listed in alarms)
    yield (
        "alarm",
        "Open alarms of this kind and subject.",
        [({"kind": kind, "subject": subject}, count) for (kind, subject), count in counts.items()],
    )
    yield (
        "instrument_last_scan_timestamp_seconds",
        "Time of the instrument's newest scan.",
        [({"instrument": name}, at and at / US_PER_S) for name, at in newest_us.items()],
    )
    yield (
        "job_last_success_timestamp_seconds",
        "When the job last began a run that succeeded.",
        [({"task": name}, time.timestamp() if time else None) for name, time in done.items()],
    )


def _lab_gauges(status: Status) -> Iterator[Gauge]:
    for field, meaning in (
        ("force_kn", "The last force that was read."),
        ("target_kn", "The force to hold."),
        ("loss_pct", "Load lost, in percent of the target."),
        ("due", "1 if the rig should be re-jacked on the present or next working day."),
    ):
        yield f"rig_{field}", meaning, [({"rig": r.rig}, getattr(r, field)) for r in status.rigs]
    for field, meaning in (
        ("temperature_c", "The last temperature that was read."),
        ("rh_pct", "The last relative humidity that was read."),
    ):
        samples = [
            ({"chamber": chamber.chamber}, getattr(chamber, field)) for chamber in status.chambers
        ]
        yield f"chamber_{field}", meaning, samples
