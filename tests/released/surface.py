"""Describes what users of a version of creeplab can rely on, and says what another has lost.

At a release, with PYTHONPATH naming the checkout of the released commit:

    python tests/released/surface.py tests/released/surface.json

`inputs` are what a user gives: the arguments of a function or a command, the keys of a config
table, the fields of a request. Those before "*" go by position, and one that ends in "?" may be
left out. `columns` are in order. `names` are in no order.
"""

import csv
import dis
import gzip
import inspect
import io
import json
import os
import re
import shlex
import shutil
import sys
import tempfile
import threading
import zipfile
from collections.abc import Collection
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from enum import Enum
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import httpx
import openpyxl
import typer
from pydantic import BaseModel

import daq
from daq.api import open_station
from daq.cli import build_app
from daq.station import Station
from daq.web.server import Server
from drivers import registry

CHECKOUT = Path(daq.__file__).parents[1]
KEPT_STORE = Path(__file__).resolve().parents[1] / "daq/stores/format-1"
CREEPLAB = typer.main.get_command(build_app())
PACKAGES = ("analysis", "daq", "drivers", "simulators")
# Outside the public modules, but the manual, a script or the installed command relies on them.
ALSO_PUBLIC = {"daq.report": ["write_nightly"], "daq.station": ["Station"], "daq.cli": ["main"]}

TABLE_COMMANDS = """
status
alarms --all
journal
readings --channel logger:air
readings --problems
strains
strains --daily
strains --uncorrected
strains --loading
shrinkage
recovery
gauges
hand
properties
refit
refit --show fits
refit --show back-tests
refit --show history
check --simulate
read --by AB --simulate
means strains.csv
overlay strains.csv
linearity strains.csv
components strains.csv --sealed A --drying B
analyse strains.csv
analyse unloaded.csv --recovery
models
models aci209
predict mix.toml --model aci209 --ages 90
predict mix.toml --model aci209 --ages 90 --units us
predict mix.toml --model mc2010 --ages 90 --parts
predict mix.toml --model aci209 --ages 90 --explain
predict mix.toml --model aci209 --ages 90 --stress-mpa 28=10
compare curves.csv --mix mix.toml --model aci209
compare curves.csv --mix mix.toml --model aci209 --show curves
compare curves.csv --mix mix.toml --model aci209 --show points
compare curves.csv --mix mix.toml --model aci209 --show inputs
sensitivity mix.toml --model aci209 --vary rh_pct=40,60
sensitivity mix.toml --model aci209 --vary rh_pct=40,60 --values
fit curves.csv --law ross
fit mix.toml --kelvin --model b3
forecast curves.csv
regress constants.csv --x water --y final
ring rings.csv
tubes tubes.csv --bar-mm 425 --plugs-mm 27
tubes tubes.csv --bar-mm 425 --plugs-mm 27 --mean
panels panels.csv --control plain
inspect logger.csv
convert logger.csv
"""
EXPORTED_TABLES = "strains shrinkage recovery loading gauges fits forecasts journal alarms"
PYTHON_TABLES = "strains shrinkage readings gauges fits forecasts alarms journal"


# ---- Python


def public_names():
    page = (CHECKOUT / "docs/architecture.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page.partition("## What stays the same")[2], re.MULTILINE)
    modules = re.findall(r"`(.*?)`", " ".join(rows))
    return ALSO_PUBLIC | {name: import_module(name).__all__ for name in modules}


def inputs(in_order, by_name):
    """Each is a list of (name, required)."""
    marked = [*in_order, ("*", True), *sorted(by_name)]
    return [name if required else f"{name}?" for name, required in marked]


def arguments_of(function):
    in_order, by_name = [], []
    for parameter in inspect.signature(function).parameters.values():
        kind = parameter.kind.name
        name = {
            "POSITIONAL_ONLY": "(unnamed)",
            "VAR_POSITIONAL": "*args",
            "VAR_KEYWORD": "**keywords",
        }.get(kind, parameter.name)
        required = parameter.default is parameter.empty and not kind.startswith("VAR")
        (in_order if "POSITIONAL" in kind else by_name).append((name, required))
    return inputs(in_order, by_name)


def sets_own(before, step):
    """Is it `self.name = ...`? Newer Pythons load the value and `self` in one instruction."""
    loaded = before.argval if isinstance(before.argval, tuple) else (before.argval,)
    return step.opname == "STORE_ATTR" and loaded[-1:] == ("self",)


def members_of(kind):
    """Fields, attributes and methods, without those that come from a library's class."""
    names = set()
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] in PACKAGES:
            names |= {*vars(base), *inspect.get_annotations(base)}
            if inspect.isfunction(init := vars(base).get("__init__")):
                steps = pairwise(dis.get_instructions(init))
                names |= {step.argval for before, step in steps if sets_own(before, step)}
    names.discard("model_config")
    protocols = {"__enter__", "__exit__", "__call__", "__iter__", "__len__", "__getitem__"}
    return sorted(name for name in names if not name.startswith("_") or name in protocols)


def describe_python():
    for module, names in public_names().items():
        yield "names", module, sorted(names)
        for name in names:
            thing, place = getattr(import_module(module), name), f"{module}.{name}"
            if inspect.isclass(thing) and not get_origin(thing):
                yield from describe_class(thing, place)
            elif inspect.isfunction(inspect.unwrap(thing)):
                yield "inputs", place, arguments_of(thing)
            elif isinstance(thing, Collection):  # such as the names of the models
                yield "names", place, sorted(thing)


def describe_class(kind, place):
    members = members_of(kind)
    yield "names", place, members
    if issubclass(kind, Exception):
        yield "names", f"{place} is caught as", sorted(base.__name__ for base in kind.__mro__)
        with suppress(TypeError):
            yield "names", f"{place}('a message') says", [str(kind("a message"))]
    # Python's own constructor of an error has no signature.
    bare_error = issubclass(kind, Exception) and not inspect.isfunction(kind.__init__)
    if not (bare_error or issubclass(kind, Enum)):
        yield "inputs", place, arguments_of(kind)
    for name in members:
        method = getattr(kind, name, None)
        if callable(method) and inspect.isroutine(method) and not name.startswith("_"):
            yield "inputs", f"{place}.{name}", arguments_of(method)


# ---- Commands and their tables


def describe_command(command, place):
    annotations = get_type_hints(command.callback) if command.callback else {}
    in_order, by_name = [], []
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            # Nobody types an argument's name, so it may change.
            label = f"ARGUMENT{len(in_order) + 1}"
            in_order.append((label, parameter.required))
        else:
            label, value = parameter.opts[0], "" if parameter.is_flag else " VALUE"
            spellings = (*parameter.opts, *parameter.secondary_opts)
            by_name += [(spelling + value, parameter.required) for spelling in spellings]
        accepted = choices_of(annotations.get(parameter.name))
        if parameter.multiple or parameter.nargs == -1:
            accepted.append("(several)")
        if accepted:
            yield "names", f"{place} {label}", sorted(accepted)
    yield "inputs", place, inputs(in_order, by_name)
    for name, below in getattr(command, "commands", {}).items():
        yield from describe_command(below, f"{place} {name}")


def choices_of(annotation):
    if get_origin(annotation) is Literal:
        return list(map(str, get_args(annotation)))
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return [choice.value for choice in annotation]
    return [choice for inner in get_args(annotation) for choice in choices_of(inner)]


def creeplab(line):
    """What the command prints."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = CREEPLAB.main(shlex.split(line), "creeplab", standalone_mode=False)
    assert not status, f"creeplab {line}: {err.getvalue()}"
    return out.getvalue()


def header(text):
    return next(csv.reader(io.StringIO(text)))


def keys_of(value, place=""):
    if isinstance(value, list):
        for row in value:
            yield from keys_of(row, place)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield place + key
            yield from keys_of(inner, f"{place}{key}.")


def describe_tables():
    for line in TABLE_COMMANDS.strip().splitlines():
        yield "columns", f"creeplab {line} --format csv", header(creeplab(f"{line} --format csv"))
        if keys := set(keys_of(json.loads(creeplab(f"{line} --format json")))):
            yield "names", f"creeplab {line} --format json", sorted(keys)


def describe_exports():
    for options in (
        *(f"--table {table}" for table in EXPORTED_TABLES.split()),
        *(f"--table {table} --units us" for table in ("strains", "recovery", "loading")),
        "--ages astm-c512",
        "--raw",
    ):
        creeplab(f"export out.csv {options}")
        yield (
            "columns",
            f"creeplab export {options}",
            header(Path("out.csv").read_text("utf-8-sig")),
        )
    creeplab("export out.xlsx --daily")
    for sheet in openpyxl.load_workbook("out.xlsx"):
        if sheet.title != "Provenance":
            yield "columns", f"workbook {sheet.title}", [cell.value for cell in sheet[1]]
    creeplab("export --archive out.zip --mix M1")
    with zipfile.ZipFile("out.zip") as archive:
        yield "names", "archive", sorted(archive.namelist())
        for name in archive.namelist():
            if name.endswith(".csv"):
                yield "columns", f"archive {name}", header(archive.read(name).decode("utf-8"))
    with open_station() as station:
        for table in PYTHON_TABLES.split():
            yield "columns", f"daq.api {table}()", list(getattr(station, table)().columns)


# ---- The config


def describe_setting(annotation, place):
    if get_origin(annotation) is Literal:
        yield "names", place, sorted(choices_of(annotation))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or key: field for key, field in annotation.model_fields.items()}
        yield "inputs", place, inputs([], [(key, fields[key].is_required()) for key in fields])
        for key, field in fields.items():
            yield from describe_setting(field.annotation, f"{place}.{key}")
    else:
        for inner in get_args(annotation):
            yield from describe_setting(inner, place)


def describe_config(station):
    yield from describe_setting(type(station.config), "config")
    for driver in registry.driver_names():
        yield from describe_setting(registry.settings_type(driver), f"config.instruments({driver})")


# ---- HTTP


def fields_of(schema, components, place=""):
    """(name, required) for each field of a JSON schema, and of those inside it."""
    if "$ref" in schema:
        schema = components[schema["$ref"].rpartition("/")[2]]
    for key, inner in schema.get("properties", {}).items():
        required = key in schema.get("required", ())
        yield place + key, required
        for name, inner_required in fields_of(inner, components, f"{place}{key}."):
            yield name, required and inner_required
    for inner in (*schema.get("anyOf", ()), schema.get("items")):
        if inner:
            yield from fields_of(inner, components, place)


def describe_routes(document):
    def body(message):
        content = message.get("content", {}).get("application/json", {})
        return list(fields_of(content.get("schema", {}), document["components"]["schemas"]))

    for path, methods in document["paths"].items():
        for method, route in methods.items():
            place = f"{method.upper()} {path}"
            query = [(field["name"], field["required"]) for field in route.get("parameters", ())]
            yield "inputs", place, inputs([], query + body(route.get("requestBody", {})))
            for status, answer in route["responses"].items():
                if status.startswith("2"):
                    yield "names", f"{place} {status}", sorted({name for name, _ in body(answer)})


def describe_http(station):
    server = Server(station, port=0)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        with httpx.Client(base_url=server.url, trust_env=False, timeout=120) as client:

            def get(path):
                return client.get(path).raise_for_status()

            yield from describe_routes(get("/api/openapi.json").json())
            yield "names", "metrics", sorted(re.findall(r"# TYPE (\w+)", get("/metrics").text))
            # The document does not say what the rows of this answer hold.
            path = "/api/results?test=M1"
            yield "names", f"GET {path}", sorted(set(keys_of(get(path).json())))
    finally:
        server.stop()
        thread.join()


# ---- The whole


def write_samples():
    """The kept station, and a small table for each command that reads one."""
    shutil.copy(KEPT_STORE / "config.toml", ".")
    shutil.copy(CHECKOUT / "docs/examples/mix.toml", ".")
    Path("data").mkdir()
    store = gzip.decompress((KEPT_STORE / "creeplab.sqlite.gz").read_bytes())
    Path("data/creeplab.sqlite").write_bytes(store)
    days = (0, 1, 2, 4, 7, 14, 21, 28, 42, 56, 90)
    grown = {day: day**0.6 / (10 + day**0.6) for day in days}
    strains = ["series,days_loaded,total_microstrain,shrinkage_microstrain,stress_mpa"] + [
        f"{series},{day},{mpa * (30 + 60 * grown[day]) + 300 * grown[day]},{300 * grown[day]},{mpa}"
        for series, mpa in (("A", 10), ("B", 15))
        for day in days
    ]
    samples = {
        "strains": strains,
        "unloaded": [*strains, "B,90,900,180,0", "B,100,850,185,0"],
        "curves": ["curve,kind,days,value"] + [f"A,creep,{day},{60 * grown[day]}" for day in days],
        "constants": ["water,final", "0.4,50", "0.45,57", "0.5,61", "0.55,70"],
        "rings": ["days,gauge_1,gauge_2"]
        + [f"{day},{-9 * day**0.5},{-(day**0.5)}" for day in days],
        "tubes": ["tube,days,reading_mm", "1,0,2.0", "1,1,1.9", "2,0,2.1", "2,1,2.02"],
        "panels": ["mix,panel,width_mm,length_mm", "plain,1,0.8,25", "fibre,1,0.3,25"],
        "logger": ["time,AirT", "2026-02-02 10:00,23.1", "2026-02-02 11:00,23.2"],
    }
    for name, lines in samples.items():
        Path(f"{name}.csv").write_text("\n".join(lines) + "\n", "utf-8")


def describe():
    for name in [name for name in os.environ if name.startswith("CREEPLAB_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
        write_samples()
        creeplab("log strength M1 --mpa 50 --by AB --at 2026-02-02T09:00")
        found = [
            *describe_python(),
            *describe_command(CREEPLAB, "creeplab"),
            *describe_tables(),
            *describe_exports(),
        ]
        with Station.open() as station:
            found += [*describe_config(station), *describe_http(station)]
    surface = {"inputs": {}, "columns": {}, "names": {}}
    for section, place, entries in found:
        held = surface[section].setdefault(place, entries)
        if held != entries:  # a setting that takes one of several forms
            held += [entry for entry in entries if entry not in held]
    return surface


def lost_inputs(released, today):
    def bare(names):
        return [name.removesuffix("?") for name in names]

    in_order = bare(released[: released.index("*")])
    if bare(today[: len(in_order)]) != in_order:
        yield f"no longer begins with {', '.join(in_order)}"
    yield from (f"{name} is gone" for name in bare(released) if name not in bare(today))
    required = (name for name in today if not name.endswith("?"))
    yield from (f"{name} is now required" for name in required if name not in released)


def lost_columns(released, today):
    if today[: len(released)] != released:
        yield f"began with {', '.join(released)}; is now {', '.join(today)}"


def lost_names(released, today):
    return (f"{name} is gone" for name in released if name not in today)


def losses(released, today):
    """What `released` offers and `today` does not, a line for each."""
    rules = {"inputs": lost_inputs, "columns": lost_columns, "names": lost_names}
    return [
        f"{place}: {loss}"
        for section, rule in rules.items()
        for place, entries in released[section].items()
        for loss in (rule(entries, today[section][place]) if place in today[section] else ["gone"])
    ]


def as_text(surface):
    """A line for each place, so that a release's changes read well in a diff."""
    sections = (
        f'"{section}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(places[key])}" for key in sorted(places))
        + "\n}"
        for section, places in surface.items()
    )
    return "{\n" + ",\n".join(sections) + "\n}\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(as_text(describe()), "utf-8", newline="\n")
