"""Writing a random lab as a real one would hold it, with its truth beside it."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from simulators.lab import scenario as setting
from simulators.lab.scenario import LOADED, Run, Scenario, run_scenario

_LOGGER_ZONE = timezone(timedelta(hours=-5))
_VALUES_PER_CHUNK = 4_000_000
_TRUTH_EVERY_SCANS = 24
_STRAIN_COLUMNS = (
    "days_loaded",
    "stress_mpa",
    "total_microstrain",
    "elastic_microstrain",
    "shrinkage_microstrain",
    "compliance_microstrain_per_mpa",
)

_CONFIG_HEAD = """\
[station]
name = "Virtual lab, seed {seed} (synthetic data)"
timezone = "{zone}"
scan_interval = "{scan_minutes:g} min"

[instruments.logger]
driver = "file"
timezone = "Etc/GMT+5"

[instruments.logger.columns]
"Freq({{n}})" = "vw{{n}}.frequency_hz"
"Therm({{n}})" = "vw{{n}}.temperature_c"
"Load({{n}})" = "load{{n}}.bridge_mv_v"
AirT = "air.temperature_c"
RH = "air.rh_pct"

[chambers.main]
sensor = "logger:air"
temperature_c = [22, 24]
rh_pct = [46, 54]

[gauge_types.surface]
gauge_factor = {wire.gauge_factor}
batch_factor = {wire.batch_factor}
range_hz = [{wire.range_hz[0]}, {wire.range_hz[1]}]
"""


def write_lab(folder: Path, scenario: Scenario) -> Run:
    """Write `config.toml`, `logger.dat`, `journal.csv` and three `truth-*.csv`.

    Parameters:
        folder: made if it is absent. Files of those names in it are replaced.
        scenario: the lab. docs/simulator.md says what each file holds.
    Returns: the run, as from `run_scenario`.
    """
    run = run_scenario(scenario)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.toml").write_text("\n".join(_config_lines(run)) + "\n", encoding="utf-8")
    with (folder / "logger.dat").open("w", encoding="utf-8", newline="\r\n") as file:
        file.writelines(_toa5(run))
    journal = ((event.kind, event.rig, _shown(event.time), event.force_kn) for event in run.events)
    _write_csv(folder / "journal.csv", ("kind", "rig", "time", "kn"), journal)
    _write_csv(folder / "truth-strains.csv", ("specimen", "time", *_STRAIN_COLUMNS), _strains(run))
    _write_csv(folder / "truth-load-loss.csv", ("rig", "raised", "cleared"), _load_losses(run))
    _write_csv(folder / "truth-faults.csv", ("specimen", "gauge", "fault", "from"), _faults(run))
    return run


def _shown(time: float) -> str:
    return datetime.fromtimestamp(round(time), setting.ZONE).isoformat()


def _write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(rows)


def _config_lines(run: Run) -> Iterator[str]:
    yield _CONFIG_HEAD.format(zone=setting.ZONE, wire=setting.WIRE, **vars(run.scenario))
    for number, (name, rig) in enumerate(run.lab.rigs.items(), 1):
        first = rig.specimens[0]
        yield f"[mixes.{first.mix}]\ncast = {_shown(first.cast)}"
        yield f"drying_age_days = {first.concrete.drying_age_days}"
        yield f"fcm28_mpa = {first.concrete.fcm28_mpa}\n"
        yield f'[rigs.{name}]\nchamber = "main"'
        if run.scenario.load_cells:
            yield (
                f'load_cell = {{ channel = "logger:load{number}", kn_per_mv_v = '
                f"{setting.CELL_KN_PER_MV_V}, zero_mv_v = {setting.CELL_ZERO_MV_V} }}"
            )
        for specimen in (one for one in run.lab.specimens.values() if one.mix == first.mix):
            yield f'\n[specimens.{specimen.name}]\nmix = "{specimen.mix}"'
            if specimen in rig.specimens:
                yield f'rig = "{name}"'
            yield f"diameter_mm = {setting.DIAMETER_MM}\nlength_mm = {2 * setting.DIAMETER_MM}"
            yield f'exposure = "{"sealed" if specimen.sealed else "drying"}"'
            gauges = ", ".join(f'"{channel}"' for channel in run.gauges[specimen.name])
            yield f'gauge_type = "surface"\ngauges = [{gauges}]'
        yield ""


def _toa5(run: Run) -> Iterator[str]:
    gauges = range(1, 3 * len(run.gauges) + 1)
    cells = range(1, len(run.lab.rigs) + 1) if run.scenario.load_cells else ()
    names, units, channels, quantities, forms = zip(
        *((f"Freq({n})", "Hz", f"vw{n}", "frequency_hz", "%.3f") for n in gauges),
        *((f"Therm({n})", "Deg C", f"vw{n}", "temperature_c", "%.2f") for n in gauges),
        *((f"Load({n})", "mV/V", f"load{n}", "bridge_mv_v", "%.5f") for n in cells),
        ("AirT", "Deg C", "air", "temperature_c", "%.2f"),
        ("RH", "%", "air", "rh_pct", "%.1f"),
        strict=True,
    )
    for header in (
        ("TOA5", "VirtualLab", "CR1000", "1", "CR1000.Std.32", "CPU:creep.CR1", "1", "Creep"),
        ("TIMESTAMP", "RECORD", *names),
        ("TS", "RN", *units),
        ("", "", *["Smp"] * len(names)),
    ):
        yield ",".join(f'"{cell}"' for cell in header) + "\n"
    form, rows = ",".join(forms), max(1, _VALUES_PER_CHUNK // len(names))
    for first in range(0, len(run.times), rows):
        times = run.times[first : first + rows]
        values = np.empty((len(times), len(names)))
        for column, (channel, quantity) in enumerate(zip(channels, quantities, strict=True)):
            values[:, column] = run.lab.read(f"logger:{channel}", quantity, times)
        for record, (time, row) in enumerate(zip(times.tolist(), values, strict=True), first):
            stamp = datetime.fromtimestamp(time, _LOGGER_ZONE).strftime("%Y-%m-%d %H:%M:%S")
            text = (form % tuple(row.tolist())).replace("nan", '"NAN"')
            yield f'"{stamp}",{record},{text}\n'


def _strains(run: Run) -> Iterator[Sequence[object]]:
    """From the first scan at full load. Compliance is left empty after unloading."""
    zero = float(run.times[run.times < LOADED][-1])
    times = run.times[run.times > run.fully_loaded][::_TRUTH_EVERY_SCANS]
    shown = [_shown(time) for time in times.tolist()]
    unloaded = min((event.time for event in run.events if event.kind == "unload"), default=np.inf)
    for specimen in (one for rig in run.lab.rigs.values() for one in rig.specimens if len(times)):
        truth = run.lab.true_strains(specimen.name, LOADED, zero, times)
        step = truth["total_microstrain"][0] - truth["shrinkage_microstrain"][0]
        truth["elastic_microstrain"] = np.full(len(times), step)
        columns = [[f"{value:.4f}" for value in truth[name].tolist()] for name in _STRAIN_COLUMNS]
        for time, text, *cells in zip(times.tolist(), shown, *columns, strict=True):
            yield specimen.name, text, *cells[:-1], cells[-1] if time < unloaded else ""


def _load_losses(run: Run) -> Iterator[Sequence[object]]:
    """From the first scan that shows each loss to the first that no longer does."""
    times = run.times[run.times > run.fully_loaded]
    unloaded = min((event.time for event in run.events if event.kind == "unload"), default=np.inf)
    for load in (event for event in run.events if event.kind == "load"):
        least_kn = np.zeros(len(times))
        for event in run.events:
            if event.rig == load.rig and event.kind in ("load", "target"):
                least_kn[times >= event.time] = event.force_kn * (1 - setting.LOSS_PCT / 100)
        low = (run.lab.rigs[load.rig].force_kn(times) < least_kn) & (times < unloaded)
        edges = [_shown(time) for time in times[np.diff(low, prepend=False)]]
        for raised, cleared in zip(edges[::2], [*edges[1::2], ""], strict=False):
            yield load.rig, raised, cleared


def _faults(run: Run) -> Iterator[Sequence[object]]:
    owner = {channel: name for name, channels in run.gauges.items() for channel in channels}
    for fault in run.lab.faults:
        yield owner.get(fault.channel, ""), fault.channel, fault.kind, _shown(fault.start)
