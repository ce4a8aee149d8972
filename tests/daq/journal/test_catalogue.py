import pytest

from daq.journal.catalogue import read_catalogue
from daq.journal.entries import log_load, log_unload, withdraw
from daq.times import LATEST_US, to_us
from tests.daq.bench_lab import HEAD, at, batch, open_station, put, specimen

LATER = 5000  # scans: 52 days


def summary(station):
    return {
        test.name: ([one.name for one in test.loaded], [one.name for one in test.companions])
        for test in read_catalogue(station).tests
    }


@pytest.fixture
def loaded(tmp_path):
    station = open_station(tmp_path)
    put(station, [300] * 200)
    log_load(station, "R1", at(1), "AB")
    return station


def test_companions_alone_are_a_shrinkage_test(tmp_path):
    assert summary(open_station(tmp_path)) == {"M1": ([], ["S"])}


def test_a_corrected_gauge_factor_reaches_back(loaded, tmp_path):
    station = open_station(tmp_path, HEAD.replace("4.062", "3.304") + batch())
    (test,) = read_catalogue(station).tests
    assert [one.gauge_type.gauge_factor for one in test.specimens] == [3.304, 3.304]


def test_renamed_specimens_are_not_doubled(loaded, tmp_path):
    station = open_station(tmp_path, HEAD + batch("Mix1", loaded="A1", companion="S1"))
    assert summary(station) == {"Mix1": (["A1"], ["S1"])}


def test_a_forgotten_specimen_joins_its_loading(loaded, tmp_path):
    station = open_station(tmp_path, HEAD + batch() + specimen("B", "M1", 3, "R1"))
    assert summary(station) == {"M1": (["A", "B"], ["S"])}


@pytest.mark.parametrize("unload", [True, False])
@pytest.mark.parametrize("cast", ["2026-01-05", "2026-02-20"])
def test_a_second_test_on_the_same_channels_leaves_the_first(loaded, tmp_path, unload, cast):
    if unload:
        log_unload(loaded, "R1", at(150), "AB")
    station = open_station(tmp_path, HEAD.replace("4.062", "3.304") + batch("M2", cast, "B", "T"))
    put(station, [250] * 20, LATER)
    log_load(station, "R1", at(LATER + 1), "AB")

    assert summary(station) == {"M1": (["A"], ["S"]), "M2": (["B"], ["T"])}
    first, second = read_catalogue(station).tests
    assert {one.gauge_type.gauge_factor for one in first.specimens} == {4.062}
    assert {one.until_us for one in first.specimens} == {to_us(at(199))}
    assert all(one.since_us > to_us(at(199)) for one in second.specimens)
    assert second.loading.end_us == LATEST_US


def test_names_may_be_used_again_for_a_later_casting(loaded, tmp_path):
    log_unload(loaded, "R1", at(150), "AB")
    station = open_station(tmp_path, HEAD + batch(cast="2026-02-20"))
    log_load(station, "R1", at(LATER), "AB")
    first, second = read_catalogue(station).tests
    assert [one.cast.month for one in first.specimens + second.specimens] == [1, 1, 2, 2]
    assert first.name != second.name


def test_a_specimen_taken_out_of_its_rig_does_not_become_a_companion(loaded, tmp_path):
    log_unload(loaded, "R1", at(150), "AB")
    station = open_station(tmp_path, HEAD + batch().replace('rig = "R1"', ""))
    assert summary(station) == {"M1": (["A"], ["S"])}


def test_a_finished_test_outlives_an_emptied_config(loaded, tmp_path):
    station = open_station(tmp_path, '[station]\nname = "Bench"\ntimezone = "UTC"\n')
    assert summary(station) == {"M1": (["A"], ["S"])}


def test_a_withdrawn_loading_is_gone(loaded):
    withdraw(loaded, read_catalogue(loaded).loadings[0].load.id, "AB")
    assert read_catalogue(loaded).loadings == []
