"""One refusal, worded for the command line and for a page."""

import pickle
from datetime import timedelta

import pytest

from daq.errors import BadInput, Field
from daq.times import utc_now

TOMORROW = (utc_now() + timedelta(days=1)).isoformat()
YESTERDAY = (utc_now() - timedelta(days=1)).isoformat()
BARE_RIG = '[rigs.BARE]\nchamber = "main"\n'


@pytest.mark.parametrize(
    ("path", "body", "on_page", "fields", "command", "on_terminal"),
    [
        (
            "rig-events",
            {"rig": "BARE", "action": "load"},
            "so give the force",
            ["kn"],
            "load BARE",
            "so give the force (--kn)",
        ),
        (
            "rig-events",
            {"rig": "R1", "action": "load", "kn": -5},
            "Force: the force must",
            ["kn"],
            "load R1 --kn=-5",
            "--kn: the force must",
        ),
        (
            "rig-events",
            {"rig": "R1", "action": "load", "at": TOMORROW},
            "Time: ",
            ["at"],
            f"load R1 --at {TOMORROW}",
            "--at: ",
        ),
        (
            "rig-events",
            {"rig": "R1", "action": "unload"},
            "first log its loading",
            [],
            "unload R1",
            "first log its loading (`creeplab log load R1`)",
        ),
        (
            "strengths",
            {"mix": "M1"},
            "give the strength or the failure load",
            ["mpa", "kn"],
            "strength M1",
            "give the strength (--mpa, --psi) or the failure load (--kn, --lbf)",
        ),
        (
            "strengths",
            {"mix": "M1", "kn": [700]},
            "the cube's side",
            ["size_mm"],
            "strength M1 --kn 700",
            "the cube's side (--size-mm, --size-in)",
        ),
        (
            "exclusions",  # refused in the worker's process
            {"subject": "wires:vw1", "since": "now", "until": YESTERDAY},
            "Until: ",
            ["until"],
            f"exclude wires:vw1 --at now --until {YESTERDAY}",
            "--until: ",
        ),
    ],
    ids=lambda _: "",  # some hold the time, and parallel workers must agree on them
)
def test_a_page_is_told_its_field_and_a_terminal_its_option(
    serve, write_config, cli, path, body, on_page, fields, command, on_terminal
):
    client = serve(write_config(more=BARE_RIG))
    refused = client.post(f"/api/{path}", json={**body, "by": "Kim"})
    detail = refused.json()["detail"]
    assert (refused.status_code, refused.json().get("fields", [])) == (400, fields)
    assert on_page in detail and "--" not in detail and "creeplab" not in detail
    run = cli("log", *command.split(), "--by=Kim")
    assert run.status == 2 and on_terminal in run.err


def test_a_script_is_told_its_argument_and_plain_errors_stay_plain():
    error = pickle.loads(pickle.dumps(BadInput("is later than ", Field("until"), field="since")))
    assert (str(error), error.fields) == ("since: is later than until", ["since", "until"])
    plain = BadInput("--at: {0} 100 %")
    assert (str(plain), plain.args, plain.fields) == ("--at: {0} 100 %", ("--at: {0} 100 %",), [])
