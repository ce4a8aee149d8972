"""A month's test whose every figure is known: J = 30 + 7 ln(t + 1) at 14.147 MPa."""

import json
from datetime import timedelta

import numpy as np

from daq.journal.catalogue import read_catalogue
from daq.journal.entries import log_load
from daq.report.final.checks import checks
from daq.report.final.evidence import Evidence
from daq.report.final.profile import load_profile
from daq.results.strains import build_result
from daq.times import to_us
from tests.daq import bench_lab
from tests.daq.bench_lab import at

FORCE_KN = 250.0
STRESS_MPA = 14.147
SCANS = np.arange(-8, 30 * 96 + 1, 4)  # hourly
LOADED = at(0) - timedelta(minutes=1)


def specimen(name, mix, gauges, keys=""):
    channels = [f"logger:vw{n}" for n in gauges]
    return f"""
[specimens.{json.dumps(name, ensure_ascii=False)}]
mix = {json.dumps(mix, ensure_ascii=False)}
diameter_mm = 150
length_mm = 300
gauge_type = "wire"
gauges = {json.dumps(channels)}
{keys}
"""


def config(mix="M1", names="ABST", mix_keys=""):
    """Two loaded specimens and two controls, with three gauges each."""
    text = f"{bench_lab.HEAD}\n[mixes.{json.dumps(mix, ensure_ascii=False)}]\n"
    text += f"cast = 2026-01-05T11:00:00\n{mix_keys}\n"
    for number, name in enumerate(names):
        keys = 'rig = "R1"' * (number < 2)
        text += specimen(name, mix, range(3 * number + 1, 3 * number + 4), keys)
    return text


def columns(scans=SCANS):
    days = np.maximum(scans, 0) / 96
    shrinkage = 300 * days / (35 + days)
    net = (scans >= 0) * STRESS_MPA * (30 + 7 * np.log1p(days))
    # The gauges of specimen A differ as 560, 500 and 440 do, which is 2.60 mm of eccentricity.
    shares = np.array([1.12, 1, 0.88, 1, 1, 1, 0, 0, 0, 0, 0, 0]) * np.repeat([0.98, 1.02, 0, 0], 3)
    strains = shares[:, None] * net + shrinkage
    strains += np.random.default_rng(1).normal(0, 0.1, strains.shape)
    hz = np.sqrt(1000 * (900 - strains / 4.062))
    return {
        **{f"vw{n}.frequency_hz": wire for n, wire in enumerate(hz, 1)},
        "load1.force_kn": (scans >= 0) * FORCE_KN,
        "air.temperature_c": np.full(len(scans), 23.0),
        "air.rh_pct": np.full(len(scans), 50.0),
    }


def open_lab(folder, text=None, values=None, kept=slice(None)):
    station = bench_lab.open_station(folder, text or config())
    values = values or columns()
    times_us = np.array([to_us(at(int(scan))) for scan in SCANS])
    with station.store.importing("bench.dat", "AB") as rows:
        table = np.column_stack(list(values.values()))
        rows.add("logger", list(values), times_us[kept], table[kept])
    log_load(station, "R1", LOADED, "AB", FORCE_KN)
    return station


def evidence(station, standard="astm-c512", units="si"):
    result = build_result(station, read_catalogue(station).tests[0])
    return Evidence(station, result, load_profile(standard, None, units), units)


def checked(station, standard="astm-c512", units="si"):
    return {one.title: one for one in checks(evidence(station, standard, units))}
