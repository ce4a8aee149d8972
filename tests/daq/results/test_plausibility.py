import re

import pytest

from daq.journal.catalogue import read_catalogue
from daq.station import Station
from tests.daq.small_lab import make_lab

BY = "--by", "AB"


@pytest.fixture
def edit(tmp_path):
    config = make_lab(tmp_path, rigs=1, faults_per_rig=0) / "config.toml"
    sound = config.read_text("utf-8")

    def scale(key, factor):
        def scaled(match):
            return f"{key} = {float(match[1]) * factor}"

        text, count = re.subn(rf"\b{key} = ([\d.]+)", scaled, sound)
        assert count
        config.write_text(text, "utf-8")

    return scale


def alarms(cli, *more):
    return {row["kind"]: row["detail"] for row in cli("alarms", "--format=csv", *more).rows}


def doubts(cli):
    return {row["doubt"] for row in cli("strains", "--daily", "--format=csv").rows}


def test_slips_in_the_config_are_named_and_the_cell_is_not_blamed(cli, edit):
    for key, factor, slip in (
        ("diameter_mm", 1 / 25.4, "inches"),
        ("diameter_mm", 1 / 2, "radius"),
        ("gauge_factor", 1 / 10, "gauge factor"),
        ("kn_per_mv_v", 1 / 4.448, "kip"),
        ("kn_per_mv_v", 10, "load cell factor"),
        ("fcm28_mpa", 1 / 6.895, "strength"),
    ):
        edit(key, factor)
        found = alarms(cli, "--all")
        assert slip in found["implausible"]
        assert not {"load_cell", "unlogged_load"} & set(found)
    edit("gauge_factor", 1)
    assert "implausible" not in alarms(cli, "--all")


def test_the_warning_travels_until_it_is_accepted_and_the_acceptance_lapses(cli, edit):
    edit("gauge_factor", 4)
    assert "times too low" in cli("strains", "--daily").err
    assert doubts(cli) == {"the result is implausible for concrete"}
    assert cli("log", "accept", "M1", *BY, "--reason", " ").status == 2
    assert cli("log", "accept", "M1", *BY, "--reason", "foamed concrete").status == 0
    assert "implausible" not in alarms(cli) and doubts(cli) == {""}
    assert "foamed concrete" in cli("strains", "--daily").err
    edit("gauge_factor", 4.1)
    assert "implausible" not in alarms(cli)
    edit("gauge_factor", 6)
    assert "implausible" in alarms(cli)


def test_it_heads_the_test_report(edit, tmp_path):
    from daq.report.final.content import build_document
    from daq.report.final.profile import load_profile

    edit("diameter_mm", 1 / 2)
    with Station.open(tmp_path) as station:
        document = build_document(station, "M1", load_profile("astm-c512", None, "si"), "si")
    assert "radius" in document.sections[0].blocks[0].text


def test_a_withdrawn_loading_takes_its_alarm_with_it(cli, edit, tmp_path):
    edit("diameter_mm", 1 / 2)
    assert "implausible" in alarms(cli)
    with Station.open(tmp_path) as station:
        entry = read_catalogue(station).loadings[0].load.id
    cli("log", "withdraw", entry, *BY)
    assert "implausible" not in alarms(cli, "--all")
