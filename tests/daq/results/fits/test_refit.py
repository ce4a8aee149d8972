import gzip
import shutil
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from daq.daemon import jobs
from daq.daemon.background import Background
from daq.errors import Failure
from daq.journal.catalogue import read_catalogue
from daq.journal.concrete import Breaks, log_strength
from daq.journal.entries import log_note, log_rejack, log_unload, withdraw
from daq.journal.gauges import log_exclude, log_recalibrate
from daq.journal.hand_readings import HandReading, log_hand
from daq.monitoring.job_log import last_done, note_outcome
from daq.report import forecast_figures, write_nightly
from daq.results.basis import outdated_refits
from daq.results.fits import job, refit
from daq.results.fits.concrete import describe_test
from daq.results.fits.latest import latest_refits, settling
from daq.station import Station
from daq.times import to_us
from tests.daq.bench_lab import HEAD, START, batch, open_station, put, specimen

FORCE_KN = 212.0
STRESS_MPA = FORCE_KN * 1000 / (np.pi * 75**2)
ELASTIC = 30.0  # microstrain/MPa
DRIED_DAYS = 14.0  # before the loading


def specific_creep(days):
    return 80 * days**0.6 / (20 + days**0.6)


def shrinkage(days_drying):
    return 600 * days_drying / (35 + days_drying)


def day(days):
    return START + timedelta(days=days)


@pytest.fixture
def lab(cli, tmp_path):
    """Opens a station with one loaded specimen and a companion, read for so many days."""
    opened = []

    def build(days=120, creep=specific_creep, mix="", head=HEAD):
        cast = f"{day(-28):%Y-%m-%dT%H:%M:%SZ}\ndrying_age_days = {28 - DRIED_DAYS}\n{mix}"
        station = open_station(tmp_path, head + batch(cast=cast))
        opened.append(station)
        times = np.append(np.arange(-96, 96) / 96, np.arange(4, 4 * days + 1) / 4) + 1e-5
        loaded, free = times > 0, shrinkage(times + DRIED_DAYS)
        total = free + loaded * STRESS_MPA * (ELASTIC + creep(np.maximum(times, 0)))
        hertz = [np.sqrt(1000 * (1100 - strain / 4.062)) for strain in (total, free)]
        keys = ["vw1.frequency_hz", "vw2.frequency_hz", "load1.force_kn"]
        values = np.column_stack([*hertz, loaded * FORCE_KN])
        values += np.random.default_rng(0).normal(0, 0.01, values.shape)
        with station.store.importing("test.dat", "AB") as rows:
            rows.add("logger", keys, to_us(START) + (times * 86400e6).astype(np.int64), values)
        assert cli("log", "load", "R1", "--at", START.isoformat(), "--by", "AB").status == 0
        return station, read_catalogue(station).tests[0]

    yield build
    for station in opened:
        station.close()


def test_the_kept_fits_find_the_true_laws(lab):
    station, test = lab()
    assert refit(station) == 3
    found = latest_refits(station, test)
    creep, compliance, drying = (
        found[kind].fits[0] for kind in ("creep", "compliance", "shrinkage")
    )
    assert creep.parameters["ultimate"] == pytest.approx(80, 0.02)
    assert creep.predict(365) == pytest.approx(specific_creep(365), 0.02)
    assert creep.neville_m < 0.02 and creep.points > 30
    assert compliance.law.name == "astm-c512"
    assert compliance.parameters["elastic"] == pytest.approx(ELASTIC, 0.1)
    # The gauges came 13 days after drying began, and the law is still the one from its start.
    assert drying.parameters["half_time_days"] == pytest.approx(35, 0.03)
    assert found["creep"].made == station.clock() and found["compliance"].band is None
    assert refit(station) == 0


def test_the_forecast_settles_on_the_truth_and_frees_the_rig(lab):
    station, test = lab(mix="fcm28_mpa = 40")
    refit(station, as_of=day(10))
    early = latest_refits(station, test)["creep"]
    assert early.curve.days[-1] <= 10 and early.state == "too wide"
    assert "Keep measuring" in early.verdict
    refit(station)
    refit(station, as_of=day(28))
    late = latest_refits(station, test)["creep"]
    assert "rig R1 can be freed" in late.verdict
    assert [(back.used_days, back.inside) for back in late.back_tests[-2:]] == [
        (28, True),
        (56, True),
    ]
    assert {"mc2010", "aci209"} <= {fit.law.name for fit in late.fits if fit.ok}
    history = settling(station, test)
    assert list(history["used_days"]) == pytest.approx([10, 28, 120], abs=0.3)
    assert (np.diff(history["one_year_high"] - history["one_year_low"]) < 0).all()
    assert late.one_year.low < specific_creep(365) < late.one_year.high


def test_the_target_of_the_mix_wins(lab):
    station, test = lab(mix="forecast_target_pct = 2")
    refit(station)
    assert latest_refits(station, test)["creep"].state == "too wide"


def test_a_mix_that_speeds_up_leaves_its_band(lab):
    station, test = lab(creep=lambda days: specific_creep(days) + 0.3 * np.maximum(days - 60, 0))
    refit(station)
    creep = latest_refits(station, test)["creep"]
    assert creep.left_band and not creep.measured_enough
    assert "has left its band" in creep.verdict


def test_figures_are_in_the_labs_units(lab):
    station, test = lab(30, head=HEAD.replace("[station]", '[station]\nunits = "us"'))
    refit(station, as_of=day(7))
    refit(station)
    creep = latest_refits(station, test)["creep"]
    per_psi = specific_creep(creep.curve.days[-1]) / 145.038
    figure = forecast_figures.band_figure(creep)
    readings, line = figure.axes[0].lines[:2]
    assert readings.get_ydata()[-1] == pytest.approx(per_psi, 0.02)
    assert np.interp(readings.get_xdata()[-1], *line.get_data()) == pytest.approx(per_psi, 0.03)
    assert "µε/psi" in figure.axes[0].get_ylabel()
    settled = forecast_figures.settling_figure(creep, settling(station, test)).axes[0].lines[0]
    assert settled.get_ydata()[-1] == pytest.approx(creep.one_year.value / 145.038, 1e-4)


def test_nothing_is_kept_before_there_are_readings(lab):
    station, test = lab(3)
    assert refit(station, as_of=day(-5)) == 0 and latest_refits(station, test) == {}


def test_a_test_that_fails_is_named_and_the_next_is_refitted(example_lab, cli, monkeypatch):
    def broken_for_m1(station, result):
        if result.test.name == "M1":
            raise ValueError("no good")
        return describe_test(station, result)

    cli("import", "logger.dat")
    for rig in ("R1", "R2"):
        cli("log", "load", rig, "--at", "2026-02-02T10:05", "--by", "AB")
    monkeypatch.setattr(job, "describe_test", broken_for_m1)
    with Station.open(example_lab) as station:
        with pytest.raises(Failure, match="could not refit M1: no good"):
            refit(station)
        assert [len(latest_refits(station, test)) for test in read_catalogue(station).tests] == [
            0,
            3,
        ]


def test_the_command_backfills_once_and_prints_each_table(lab, cli):
    lab(20)
    rows = cli("refit", "--format", "csv").rows
    assert [(row["kind"], row["state"]) for row in rows] == [
        ("creep", "too wide"),
        ("shrinkage", "too wide"),
    ]
    history = cli("refit", "--backfill", "--show", "history", "--format", "csv").rows
    assert len([row for row in history if row["kind"] == "creep"]) > 8
    assert "No curve has changed" in cli("refit", "--backfill").err
    assert "hyperbolic-power" in cli("refit", "--show", "fits").out
    assert cli("refit", "--show", "back-tests", "--format", "json").json[0]["used_days"] == 7
    assert cli("refit", "--mix", "M9").status == 2


CHANGES = {
    "exclusion": lambda station: log_exclude(station, "logger:vw1", day(100), None, "AB"),
    "recalibration": lambda station: log_recalibrate(
        station, "logger:vw2", day(9), "AB", {"batch_factor": 1.2}
    ),
    "strength": lambda station: log_strength(station, "M1", day(0), "AB", Breaks(mpa=[50.0])),
    "re-jack": lambda station: log_rejack(station, "R1", day(20), "AB"),
    "unloading": lambda station: log_unload(station, "R1", day(60), "AB"),
    "withdrawn import": lambda station: withdraw(station, 1, "AB"),
    "late reading": lambda station: put(station, [FORCE_KN], first=96 * 50 + 1),
    "config": lambda station: station.store.keep_config(station.file.text.replace("4.062", "4")),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_puts_the_refit_out_of_date_until_it_is_made_again(lab, change):
    station, test = lab(mix="fcm28_mpa = 40")
    refit(station)
    assert "can be freed" in latest_refits(station, test)["creep"].verdict
    CHANGES[change](station)
    [test] = outdated_refits(station)
    creep = latest_refits(station, test)["creep"]
    assert creep.state == "out of date" and not creep.measured_enough
    assert creep.verdict.startswith("Out of date") and "freed" not in creep.verdict
    job.refit_outdated(station)
    assert outdated_refits(station) == []


def test_newer_readings_notes_and_other_mixes_only_age_it(lab):
    other = (
        '[hand_gauges.demec]\nmicrostrain_per_division = 8\n[mixes.M2]\n[specimens.H]\nmix = "M2"'
    )
    station, _ = lab(10, head=f'{HEAD}{other}\nhand_gauge = "demec"\n{specimen("T", "M2", 3)}')
    log_hand(station, HandReading("H", day(2), {"1": 500.0}), "AB")
    refit(station)
    put(station, [FORCE_KN], first=96 * 11)
    withdraw(station, log_note(station, "M1", day(3), "AB", "all well"), "AB")
    log_hand(station, HandReading("H", day(4), {"1": 490.0}), "AB")
    assert outdated_refits(station) == []
    log_hand(station, HandReading("H", day(3), {"1": 495.0}), "AB")
    assert [test.mix_name for test in outdated_refits(station)] == ["M2"]


def test_exports_and_the_report_say_so_and_an_excluded_test_loses_its_forecast(lab, cli, tmp_path):
    def exported(table):
        assert cli("export", f"{table}.csv", "--table", table).status == 0
        return (tmp_path / f"{table}.csv").read_text("utf-8")

    station, test = lab(mix="fcm28_mpa = 40")
    refit(station)
    assert ",enough," in exported("forecasts") and "out of date" not in exported("fits")
    log_exclude(station, "A", None, None, "AB")
    assert "enough" not in exported("forecasts") and ",out of date," in exported("forecasts")
    assert all("out of date" in line for line in exported("fits").splitlines()[1:])
    report = write_nightly(station).read_text("utf-8")
    assert "Out of date" in report and "be freed" not in report
    refit(station)
    assert list(latest_refits(station, test)) == ["shrinkage"]


def test_the_daemon_makes_it_again_without_waiting_for_the_night(lab):
    station, test = lab(10)
    refit(station)
    for name in ("screening", "refit", "report"):
        note_outcome(station, name, station.clock(), None)
    assert not any(jobs.is_due(station, each) for each in jobs.JOBS if each.lane == "analysis")
    log_exclude(station, "A", day(6), None, "AB")
    Background(station).run_due_jobs("analysis")
    creep = latest_refits(station, test)["creep"]
    assert not creep.out_of_date and 5 < creep.curve.days[-1] < 6
    later = last_done(station, "outdated_refits") + timedelta(minutes=5)
    station.clock = lambda: later
    assert not any(jobs.is_due(station, each) for each in jobs.JOBS if each.lane == "analysis")


def test_a_refit_from_a_clock_that_ran_ahead_is_replaced_too(lab):
    station, test = lab(10)
    refit(station)
    station.clock = lambda: day(11)
    log_exclude(station, "A", day(6), None, "AB")
    refit(station)
    creep = latest_refits(station, test)["creep"]
    assert not creep.out_of_date and creep.curve.days[-1] < 6


def test_a_refit_of_the_first_release_opens_and_is_made_again(tmp_path):
    kept = Path(__file__).parents[2] / "stores" / "format-1"
    shutil.copy(kept / "config.toml", tmp_path)
    (tmp_path / "data").mkdir()
    store = gzip.decompress((kept / "creeplab.sqlite.gz").read_bytes())
    (tmp_path / "data" / "creeplab.sqlite").write_bytes(store)
    with Station.open(tmp_path) as station:
        [test] = outdated_refits(station)
        old = latest_refits(station, test)["creep"]
        assert old.state == "out of date" and old.one_year.value > 0
        job.refit_outdated(station)
        new = latest_refits(station, test)["creep"]
        assert not new.out_of_date and new.one_year.value == pytest.approx(old.one_year.value, 0.05)
