"""Force, target, load loss, spells and climate are the same wherever they are shown."""

import csv
import html
import io
import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from daq.acquisition.assistant.plans import plan_for
from daq.acquisition.assistant.samples import sample_of
from daq.acquisition.scans.requests import Answer, Value
from daq.journal.catalogue import read_catalogue
from daq.journal.entries import log_load, log_rejack, log_unload
from daq.journal.gauges import log_recalibrate
from daq.monitoring.alarms import refresh_alarms
from daq.monitoring.alarms.reviewing import Reviewer
from daq.monitoring.status import read_status
from daq.report import write_nightly
from daq.report.final.writing import ReportOptions, write_report
from daq.report.panels import spells_of
from daq.results.strains import build_results
from daq.station import Station
from daq.times import to_us
from tests.daq.bench_lab import HEAD, START, at, batch, open_station, put
from tests.daq.daemons import daemon, until
from tests.daq.results.kit import Lab, moment
from tests.daq.web.conftest import WORKER, serving

CELL, AIR = "load1.bridge_mv_v", "air.temperature_c"


def answers(station):
    refresh_alarms(station)
    (result,) = build_results(station)
    return read_status(station).rigs[0], result, station.store.alarms.all()


def opened(lab, loaded_day=0.0, kn=None):
    station = lab.open(loaded_day, kn)
    station.clock = lambda: moment(lab.days[-1])
    return station


def true_loss_pct(lab):
    return 100 * (
        1 - lab.run.lab.rigs["R1"].force_kn(lab.times[-1:])[0] / lab.run.events[0].force_kn
    )


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path, days=6, scan_minutes=15)


@pytest.mark.parametrize("factor", [1.04, 1.3])
@pytest.mark.parametrize("gauges", [True, False])
def test_a_high_first_reading_is_not_the_target(lab, factor, gauges):
    lab.values[CELL][np.searchsorted(lab.days, 0)] *= factor
    for gauge in () if gauges else range(1, 10):
        lab.hz(gauge)[:] = np.nan
    with opened(lab) as station:
        rig, result, _ = answers(station)
        assert rig.target_kn == result.load.target_kn == plan_for(station, "R1").target_kn
    assert rig.target_kn == pytest.approx(lab.run.events[0].force_kn, rel=0.006)


@pytest.mark.parametrize("late_days", [1, 4, -1])
def test_a_loading_logged_on_the_wrong_day_keeps_its_target_and_its_loss(lab, late_days):
    with opened(lab, late_days) as station:
        rig, result, alarms = answers(station)
    assert rig.loss_pct == result.load.loss_pct[-1] == pytest.approx(true_loss_pct(lab), abs=0.4)
    assert rig.days_loaded == pytest.approx(lab.days[-1], abs=0.01)
    assert {alarm.kind for alarm in alarms} - {"load_loss", "temperature"} == {"loading_time"}


@pytest.mark.parametrize("factor", [0.69, 0.96, 1.2])
def test_one_stray_newest_reading_sends_nobody_to_the_jack(lab, factor):
    lab.values[CELL][-1] *= factor
    with opened(lab) as station:
        rig, _, _ = answers(station)
    assert rig.loss_pct == pytest.approx(true_loss_pct(lab), abs=0.4)
    assert "the newest reading" in rig.note


def test_without_gauges_a_sudden_loss_is_believed_at_the_second_reading(tmp_path):
    station = open_station(tmp_path, clock=lambda: at(31))
    put(station, [0] + [100] * 29 + [70])
    log_load(station, "R1", at(0.5), "AB")
    rig, _, alarms = answers(station)
    assert (rig.force_kn, rig.due, "load_loss" in {a.kind for a in alarms}) == (100, False, False)
    put(station, [70], 31)
    rig, _, alarms = answers(station)
    assert (rig.force_kn, rig.due, "load_loss" in {a.kind for a in alarms}) == (70, True, True)


@pytest.mark.parametrize(("days", "factor"), [((2, 2.03), 1.3), ((2, 3), 0.0), ((0, 0.08), 0.0)])
def test_a_cell_that_has_come_back_is_believed_again(lab, days, factor):
    lab.values[CELL][(lab.days > days[0]) & (lab.days < days[1])] *= factor
    with opened(lab) as station:
        rig, result, _ = answers(station)
    assert rig.loss_pct == pytest.approx(true_loss_pct(lab), abs=0.7)
    assert rig.days_loaded == pytest.approx(lab.days[-1], abs=0.01)
    assert lab.worst_pct(result) < 2


@pytest.mark.parametrize("scans", [1, 5, 999])
def test_a_glitch_raises_nothing_more_as_it_leaves_the_look_back(lab, scans):
    first = np.searchsorted(lab.days, 2.5)
    lab.values[CELL][first : first + scans] /= 2
    seen, glitch_us = set(), lab.times[first] * 1e6
    for station in arriving(lab, 2.4, 1):
        seen |= {(a.kind, a.raised_us, a.detail) for a in station.store.alarms.open()}
    assert {at_us for kind, at_us, _ in seen if kind == "load_cell"} == (
        {glitch_us} if scans > 2 else set()
    )
    assert not any(re.search(r"by up to \d\d", detail) for *_, detail in seen)


@pytest.mark.parametrize(
    ("forces", "step", "spells"),
    [([100] + [90] * 9, 4, [(5, None)]), ([100] * 20 + [45] * 120 + [100] * 99, 1, [(21, 141)])],
)
def test_an_early_loss_moves_neither_the_target_nor_day_0(tmp_path, forces, step, spells):
    station = open_station(tmp_path, clock=lambda: at(300))
    put(station, [0, *forces], 1 - step, step=step)
    put(station, [0, *(-10.0 * kn for kn in forces)], 1 - step, "vw1.strain_microstrain", step)
    log_load(station, "R1", at(0.5), "AB")
    rig, _, alarms = answers(station)
    assert (rig.target_kn, rig.days_loaded) == (100, 299.5 / 96)
    assert [(a.raised_us, a.cleared_us) for a in alarms if a.kind == "load_loss"] == [
        (to_us(at(first)), last and to_us(at(last))) for first, last in spells
    ]


def test_an_unloading_that_is_logged_late_ends_the_spell_when_it_happened(tmp_path):
    station = open_station(tmp_path)
    put(station, [0] + [100] * 19 + [97] * 20 + [0] * 200)
    log_load(station, "R1", at(0.5), "AB")
    log_unload(station, "R1", at(230), "AB")
    _, result, alarms = answers(station)
    held = [(a.raised_us, a.cleared_us) for a in alarms if a.kind == "load_loss"]
    assert held == [spell[:2] for spell in spells_of(result, 2)] == [(to_us(at(20)), to_us(at(40)))]


def test_a_probe_that_gives_failure_marks_is_an_alarm_but_no_temperature(tmp_path):
    station = open_station(tmp_path, clock=lambda: at(100))
    put(station, [23] * 90 + [-273] * 10, key=AIR)
    refresh_alarms(station)
    assert [alarm.kind for alarm in station.store.alarms.open()] == ["temperature_sensor"]
    assert read_status(station).chambers[0].temperature_c == 23
    assert "Temperature (°C) 23.0 23.0 23.0 23.0" in text_of(write_nightly(station))


def test_every_reader_sees_a_gauges_alarm_and_a_withdrawal_clears_its_own(lab, cli):
    lab.hz(2)[lab.days > 3] = np.nan
    opened(lab).close()

    def gauges():
        found = cli("status", "--format", "json").json["alarms"]
        return {alarm["subject"] for alarm in found if alarm["kind"] == "gauge"}

    assert cli("export", "out.xlsx").status == 0
    with Station.open(lab.folder) as station:
        assert "logger:vw2" in {alarm.subject for alarm in station.store.alarms.open()}
    assert gauges() == {"logger:vw2"}
    entry = cli("log", "exclude", "logger:vw5", "--by", "AB", "--note", "loose").err.split()[1][:-1]
    assert gauges() == {"logger:vw2", "logger:vw5"}
    assert cli("log", "withdraw", entry, "--by", "AB").status == 0
    with Station.open(lab.folder) as station:
        assert "logger:vw5" not in {alarm.subject for alarm in station.store.alarms.open()}


def test_under_the_daemon_a_finished_rejack_clears_its_alarm_before_the_next_scan(tmp_path):
    quiet = HEAD.replace("[instruments.logger]", 'scan_interval = "24 h"\n[instruments.logger]', 1)
    station = open_station(tmp_path, quiet + batch() + "[web]\nenabled = false\n")
    put(station, [0] + [100] * 9 + [97] * 10)
    log_load(station, "R1", at(0.5), "AB")

    def lost():
        return any(alarm.kind == "load_loss" for alarm in station.store.alarms.open())

    with daemon(tmp_path):
        until(lost)
        until(lambda: station.store.state.get("screened_tests"))
        put(station, [100], 20)
        log_rejack(station, "R1", at(19.9), "AB")
        until(lambda: not lost(), 10)


def test_the_assistant_follows_a_gauges_recalibration(tmp_path):
    station = open_station(tmp_path)
    put(station, [800], key="vw1.frequency_hz")
    log_recalibrate(station, "logger:vw1", START, "AB", {"gauge_factor": 2.0})

    def strain(hz):
        value = Value(to_us(at(9)), "logger:vw1", "frequency_hz", hz, "manual", None)
        return sample_of(station, "R1", Answer(value.time_us, [value], {})).microstrain[
            "logger:vw1"
        ]

    assert strain(700) - strain(800) == pytest.approx(2.0 * (800**2 - 700**2) / 1000)


def text_of(path):
    page = re.sub(r"(?s)<style.*?</style>|<[^>]+>", " ", path.read_text("utf-8"))
    return " ".join(html.unescape(page).split())


_TROUBLES = st.lists(
    st.tuples(
        st.sampled_from(["stray", "strays", "dead", "jump", "frozen", "mark"]),
        st.floats(0, 1),
        st.integers(3, 200),
        st.sampled_from([0.0, 0.5, 0.96, 1.04, 1.3]),
    ),
    max_size=4,
)
_LABS = st.tuples(st.integers(1, 999), _TROUBLES, st.sampled_from([0, 0, 1, -0.3]), st.booleans())


def faulty_station(folder, seed, troubles, logged_day, with_kn):
    lab = Lab(folder, seed=seed, days=9, scan_minutes=30, faults_per_rig=2, gaps=seed % 2)
    loaded, cell = np.searchsorted(lab.days, 0), lab.values[CELL]
    for kind, place, length, factor in troubles:
        first = loaded + int(place * (len(cell) - loaded - 1))
        span = slice(first, first + {"stray": 1, "strays": 2}.get(kind, length))
        if kind == "mark":
            lab.values[AIR][span] = -273.0
        else:
            cell[span] = {"dead": np.nan, "frozen": cell[first]}.get(kind, factor * cell[span])
    kn = lab.run.events[0].force_kn if with_kn else None
    *_, station = arriving(lab, 1.5, 1 + seed % 20, logged_day, kn)
    return station


def arriving(lab, from_day, step, logged_day=0.0, kn=None):
    """The station after each few scans, as they would arrive under a daemon."""
    keys, rows = list(lab.values), np.array(list(lab.values.values())).T
    times_us, early = np.rint(lab.times * 1e6).astype(np.int64), np.searchsorted(lab.days, from_day)
    lab.times, lab.values = lab.times[:early], dict(zip(keys, rows[:early].T, strict=True))
    station = opened(lab, logged_day, kn)
    reviewer = Reviewer(station)
    for first in range(early, len(rows), step):
        with station.store.importing("more", "AB") as added:
            added.add("logger", keys, times_us[first : first + step], rows[first : first + step])
        reviewer.review()
        yield station


@settings(
    max_examples=settings().max_examples // 2, phases=[Phase.generate]
)  # a lab takes too long to shrink
@given(_LABS)
def test_status_alarms_and_results_agree_on_faulty_labs(drawn):
    with tempfile.TemporaryDirectory() as folder, faulty_station(Path(folder), *drawn) as station:
        rig, result, alarms = answers(station)
    load = result.load
    assert rig.target_kn == load.target_kn
    if load.measured and not load.unloaded_us:  # else the alarm asks for the unloading's entry
        judged = load.judged.known()
        assert rig.force_kn == judged.values[-1]
        assert rig.loss_pct == load.target.loss_pct(judged).values[-1]
        for kind in ("load_loss", "overload"):
            held = [
                (a.raised_us, a.cleared_us, a.detail)
                for a in alarms
                if a.kind == kind and not a.void_us
            ]
            assert held == [spell[:3] for spell in spells_of(result, 2.0, kind)]


@settings(
    max_examples=max(1, settings().max_examples // 30),
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(_LABS)
@example((270, [("mark", 0.04, 102, 1), ("stray", 0.0, 1, 1.3), ("dead", 0.13, 173, 1)], 1, False))
@example((413, [("frozen", 0.93, 174, 1), ("jump", 0.3, 88, 1.04)], -0.3, True))
def test_commands_pages_exports_and_reports_agree_on_faulty_labs(cli, drawn):
    with tempfile.TemporaryDirectory() as name, faulty_station(Path(name), *drawn) as station:
        (test,), config = read_catalogue(station).tests, ("--config", name)
        (rig,) = cli("status", "--format", "json", *config).json["rigs"]
        alarms = cli("alarms", "--all", "--format", "csv", *config).rows
        strains = cli("strains", "--specimen", "M1-A", "--format", "csv", *config).rows
        assert cli("export", f"{name}/out.csv", *config).status == 0
        exported = list(csv.DictReader(io.StringIO(Path(name, "out.csv").read_text("utf-8-sig"))))
        with serving(station) as site:
            (served,) = site.get("/api/status").json()["rigs"]
            query = {"test": test.key, "chart": "load", "format": "csv"}
            chart = list(csv.reader(io.StringIO(site.get("/api/chart", params=query).text)))
        WORKER.stop()
        ((air_us, air_c),) = station.store.readings.series([f"logger:{AIR}"]).values()
        nightly = text_of(write_nightly(station))
        options = ReportOptions("astm-c512")
        final = text_of(next(write_report(station, "M1", options, Path(name, "final.html"))))

    for key in ("force_kn", "target_kn", "loss_pct"):
        assert served[key] == pytest.approx(rig[key])
    kn_per_mpa = test.loaded[0].setup.area_mm2 / 1000
    for rows in (strains, [row for row in exported if row["specimen"] == "M1-A"]):
        stress_mpa = [float(row["stress_mpa"]) for row in rows if row["stress_mpa"]][-1]
        assert rig["estimated"] or stress_mpa * kn_per_mpa == pytest.approx(
            rig["force_kn"], rel=1e-4
        )
    drawn_kn = {row[0]: float(row[3]) for row in chart[1:] if row[3]}
    assert (
        drawn_kn["Estimate" if rig["estimated"] else "Force"],
        drawn_kn["Target"],
    ) == pytest.approx((rig["force_kn"], rig["target_kn"]))
    assert f"{rig['force_kn']:.1f} {rig['target_kn']:.1f} {rig['loss_pct']:z.1f}" in nightly
    assert f"target force {rig['target_kn']:.1f} kN" in final
    count = sum(alarm["kind"] == "load_loss" for alarm in alarms)
    spells = [
        re.findall(r"(\d+) spells? of load loss, ([\d.]+) h", page) for page in (nightly, final)
    ]
    assert {*spells[0], *spells[1]} == {(str(count), spells[0][0][1])} if count else not spells[1]
    assert spells[1] or not count
    mean_c = re.search(r"Temperature \(°C\) [\d.]+ ([\d.]+)", nightly)[1]
    under_load_c = re.search(r"°C, mean ([\d.]+)\.", final)[1]
    for shown, since_us in (
        (mean_c, 0),
        (under_load_c, test.loading.start_us - 86_400e6 * drawn[2]),
    ):
        sound = (air_c > -273) & (air_us >= since_us)
        assert float(shown) == pytest.approx(air_c[sound].mean(), abs=0.11)
