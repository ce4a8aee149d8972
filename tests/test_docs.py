"""The manual's examples run, its links lead somewhere, and it leaves out no command or key."""

import os
import re
import shlex
import shutil
import tomllib
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest
import typer
from filelock import FileLock
from pydantic import BaseModel, TypeAdapter

from daq.cli import build_app
from daq.cli.demo_station import run_demo
from daq.results.fits import refit
from daq.station import Station
from daq.station.config.model import Config

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: (path, path.read_text(encoding="utf-8"))
    for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
}
CREEPLAB = typer.main.get_command(build_app())
DEMO_DAYS = 8  # the examples ask for day 7

_FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
# Other tests run these blocks, and check what they give.
_RUN_ELSEWHERE = {
    "python": {"comparing.md", "export.md", "instruments.md", "models.md", "store.md"},
    "sh": {"first-test.md"},
}
# These wait for Ctrl+C or reach out, so they belong in `text` blocks.
_NEVER_RUN = {"demo", "notify", "run", "serve", "sync"}


def blocks(page, *languages):
    return [(kind, code) for kind, code in _FENCE.findall(PAGES[page][1]) if kind in languages]


def runnable(page):
    return blocks(page, *(kind for kind, pages in _RUN_ELSEWHERE.items() if page not in pages))


def prose(text):
    return _FENCE.sub("", text)


def commands(group=CREEPLAB, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name


@pytest.fixture(scope="session")
def demo(tmp_path_factory, worker_id):
    """Built once, by whichever process comes first. No example needs the demo's report."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "manual-demo"
    with FileLock(folder.with_suffix(".lock")):
        if not (built := folder.with_suffix(".built")).exists():
            with Station.open(run_demo(folder, DEMO_DAYS, lambda done: None)) as station:
                refit(station)
            built.touch()
    return folder


@pytest.fixture
def station(demo, cli, tmp_path, monkeypatch):
    """A copy of the demo as the working folder. Its instruments are emulated, and no variable
    names a server."""
    shutil.copytree(demo, tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    for name in [name for name in os.environ if name.startswith("CREEPLAB_")]:
        monkeypatch.delenv(name)


def run_line(line, cli):
    """The little of a shell that the manual uses: creeplab, mkdir, cd, `*` and `>`."""
    words = [
        str(ROOT / word) if word.startswith("../shared/") else word
        for word in shlex.split(line, comments=True)
    ]
    match words:
        case ["mkdir", folder]:
            Path(folder).mkdir()
        case ["cd", folder]:
            os.chdir(folder)
        case ["creeplab", *arguments, ">", target]:
            Path(target).write_text(run_creeplab(arguments, cli), encoding="utf-8")
        case ["creeplab", *arguments]:
            run_creeplab(arguments, cli)
        case [_, *_]:
            pytest.fail(f"{line}\nonly creeplab is run; put other programs in a `text` block")


def run_creeplab(arguments, cli):
    line = shlex.join(["creeplab", *arguments])
    assert find_command(arguments)[0].name not in _NEVER_RUN, f"{line}\nbelongs in a `text` block"
    expanded = [sorted(Path().glob(word)) if "*" in word else [word] for word in arguments]
    outcome = cli(*(one for found in expanded for one in found))
    assert outcome.status == 0, f"{line}\n{outcome.err}"
    return outcome.out


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)])
def test_a_pages_examples_run(page, station, cli):
    names, skipped = {}, False
    for language, code in runnable(page):
        if "../shared" in code and not (ROOT / "../shared/data").is_dir():
            skipped = True
        elif language == "python":
            exec(compile(code, page, "exec"), names)
        else:
            for line in code.replace("\\\n", " ").splitlines():
                run_line(line, cli)
    if skipped:
        pytest.skip("the other blocks ran, but the reference data in ../shared is absent")


def test_the_store_reads_without_creeplab(station, cli):
    for note in ("kept", "mistaken"):
        assert cli("read", "--by", "AB", "--note", note).status == 0
    mistake = cli("journal", "--format", "json").json[-1]
    assert mistake["note"] == "mistaken"
    assert cli("log", "withdraw", mistake["id"], "--by", "AB").status == 0

    ((_, code),) = blocks("store.md", "python")
    exec(code, names := {})

    rows = cli("readings", "--channel", "wires:vw1", "--format", "json").json
    expected = [row["value"] for row in rows if row["quantity"] == "frequency_hz"]
    assert len(expected) > 8 * DEMO_DAYS
    assert list(names["frequency_hz"].values()) == pytest.approx(expected, rel=1e-11)


def test_the_rehearsal_ends_in_the_alarm_that_it_promises(station, cli):
    for _, code in blocks("first-test.md", "sh"):
        for line in code.splitlines():
            run_line(line, cli)
    alarms = cli("alarms", "--simulate", "--format", "json").json
    assert ("load_loss", "R1") in [(alarm["kind"], alarm["subject"]) for alarm in alarms]


def find_command(words):
    """The command that the words name, and the options that it and its groups take."""
    command, options, is_value = CREEPLAB, {"--help"}, False
    for word in [*words, None]:
        options |= {name for one in command.params for name in (*one.opts, *one.secondary_opts)}
        if word is None or not hasattr(command, "commands"):
            break
        if not (is_value or word.startswith("-") or word.isupper()):
            assert word in command.commands, f"creeplab {' '.join(words)}: no command {word!r}"
            command = command.commands[word]
        is_value = word == "--config"
    return command, options


@pytest.mark.parametrize("page", PAGES)
def test_commands_that_are_only_shown_exist(page):
    shown = "\n".join(code for _, code in blocks(page, "text"))
    lines = re.findall(r"^(?:\S*[/\\])?creeplab(?:\.exe)? (.*)", shown, re.MULTILINE)
    for line in lines + re.findall(r"`creeplab\s([^`]*)`", prose(PAGES[page][1])):
        # A remark follows a `#` or two spaces; brackets mark what is optional.
        words = re.sub(r"[][]", "", re.split(r" #|(?<=\S)  ", line)[0]).split()
        used = {word.partition("=")[0] for word in words if re.match(r"--?[a-z]", word)}
        assert used <= find_command(words)[1], f"creeplab {line}"


def anchors(text):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(text), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", one.lower()).replace(" ", "-") for one in headings}


def links(page):
    text = re.sub(r"`[^`]*`", "", prose(PAGES[page][1]))
    return [one for one in re.findall(r"\]\(([^)\s]+)\)", text) if not re.match(r"\w+:", one)]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    def leads_somewhere(link):
        name, _, anchor = link.partition("#")
        target = PAGES[page][0].parent / (name or page)
        return target.exists() and (not anchor or anchor in anchors(target.read_text("utf-8")))

    assert [link for link in links(page) if not leads_somewhere(link)] == []


def test_the_readme_lists_every_page():
    assert {f"docs/{page}" for page in PAGES if page != "README.md"} <= set(links("README.md"))


def test_the_reference_lists_every_command():
    rows = re.findall(r"^\| (\[.*?) \|", PAGES["commands.md"][1], re.MULTILINE)
    assert sorted(re.findall(r"`(.*?)`", " ".join(rows))) == sorted(commands())


@pytest.mark.parametrize("words", [[], ["log"]])
def test_help_gives_every_command_one_whole_line(words, cli):
    listing = cli(*words, "--help").out.partition("Show this message and exit.")[2]
    listed = re.findall(r"^  ([a-z-]+)  +[A-Z].*[^.]\.$", listing, re.MULTILINE)
    assert sorted(listed) == sorted(find_command(words)[0].commands)


def tables_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from tables_in(inner)


def config_keys(model=Config):
    for key, field in model.model_fields.items():
        yield key
        for table in tables_in(field.annotation):
            yield from config_keys(table)


def test_every_config_key_is_documented():
    """The drivers' own tests hold instruments.md to their settings."""
    texts = [text for _, text in PAGES.values()]
    named = {key for text in texts for key in re.findall(r"`\[?(\w+)[]`.]", prose(text))}
    examples = (code for page in PAGES for _, code in blocks(page, "toml"))
    named |= {key for code in examples for key in re.findall(r"(\w+) = ", code)}
    assert set(config_keys()) - named == set()


def test_the_configs_defaults_are_as_stated():
    sections = re.findall(r"^## `\[(.*?)\]`\n(.*?)(?=^## )", PAGES["config.md"][1], re.S | re.M)
    checked = 0
    for place, text in sections:
        model = Config
        for name in [part for part in place.split(".") if part != "NAME"]:
            model = next(tables_in(model.model_fields[name].annotation), None)
        for key, stated in re.findall(r"^\| `(\w+)` \|(.*?)\|", text, re.MULTILINE):
            field, stated = model.model_fields[key], stated.strip(" `")
            if stated in ("", "required"):
                assert field.is_required() if stated else field.default is None, (place, key)
            else:
                value = tomllib.loads(f"value = {stated}")["value"]
                value = TypeAdapter(field.rebuild_annotation()).validate_python(value)
                assert value == field.default, (place, key)
            checked += 1
    assert checked > 50


def test_the_architecture_names_what_exists():
    text = PAGES["architecture.md"][1]
    paths = re.findall(r"`(\w+/[\w/.]*)`", text)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
    modules = re.findall(r"`(\w+\.[\w.]+)`", text.partition("## What stays the same")[2])
    assert modules and all(import_module(name).__all__ for name in modules)
