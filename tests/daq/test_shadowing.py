"""A user's file with the name of one of our packages is named, and never run."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
OTHERS = ("analysis", "drivers", "simulators")
API = "from daq.api import open_station\n"
TELLTALE = "print('the file was run')\n"


def run(*arguments, cwd, python=sys.executable, path=ROOT):
    env = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "PYTHONSAFEPATH")}
    env |= {"PYTHONUTF8": "1"} | ({"PYTHONPATH": str(path)} if path else {})
    command = [python, *arguments]
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, encoding="utf-8")


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


def error_of(done):
    assert done.returncode == 1
    assert done.stderr.count("Traceback") == 1
    return done.stderr.splitlines()[-1]


def refusal(path):
    cause = f"{path} hides creeplab's own package {path.stem!r}."
    return f"ImportError: {cause} Rename it, say to my_{path.name}."


@pytest.fixture
def folder(tmp_path):
    return write(tmp_path / "Prüfung 1" / "script.py", API).parent


@pytest.mark.parametrize("name", OTHERS)
@pytest.mark.parametrize("is_package", [False, True])
def test_a_file_or_package_beside_the_script_is_named_and_not_run(folder, name, is_package):
    file = write(folder / (f"{name}/__init__.py" if is_package else f"{name}.py"), TELLTALE)
    done = run(folder / "script.py", cwd=folder.parent)
    assert error_of(done) == refusal(file.parent if is_package else file)
    assert done.stdout == ""


def test_a_script_called_analysis_is_not_run_twice_and_works_once_renamed(folder):
    script = write(folder / "analysis.py", TELLTALE + API)
    done = run(script.name, cwd=folder)
    assert error_of(done) == refusal(script)
    assert done.stdout == "the file was run\n"

    done = run(script.rename(folder / "my_analysis.py"), cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("arguments", [("-c", "import analysis, daq"), ("-m", "daq", "--help")])
def test_a_file_in_the_working_folder_is_named_even_if_already_imported(folder, arguments):
    file = write(folder / "analysis.py", "")
    assert error_of(run(*arguments, cwd=folder)) == refusal(file)


def test_one_error_names_all_such_files(folder):
    files = [write(folder / f"{name}.py", "") for name in OTHERS]
    error = error_of(run("script.py", cwd=folder))
    assert [file for file in files if str(file) in error] == files


def test_plain_folders_of_those_names_do_no_harm(folder):
    for name in OTHERS:
        write(folder / name / "models.py", TELLTALE)
    done = run("script.py", cwd=folder)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_the_check_imports_none_of_the_packages(folder):
    done = run("-c", f"import daq, sys; print(sys.modules.keys() & {OTHERS})", cwd=folder)
    assert done.stdout == "set()\n"


def test_our_own_package_by_another_route_is_not_refused(folder):
    detour = str(ROOT / "tests" / "..")
    code = f"import sys; sys.path.insert(0, {detour!r}); import analysis; del sys.path[0]"
    done = run("-c", f"{code}; import daq", cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("editable", [True, False], ids=["editable", "wheel"])
def test_it_holds_when_installed(folder, tmp_path, editable):
    """Laid out as pip does it: a path file for an editable install, else the packages."""
    home = tmp_path / "env"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    site, python = Path(paths["purelib"]), Path(paths["scripts"], "python")
    if editable:
        write(site / "creeplab.pth", str(ROOT))
    else:
        for name in ("daq", *OTHERS):
            shutil.copytree(ROOT / name, site / name, ignore=shutil.ignore_patterns("__pycache__"))
    script = write(folder / "script.py", "import daq, analysis; print(analysis.__file__)")

    (folder / "analysis").mkdir()
    done = run(script, cwd=tmp_path, python=python, path=None)
    assert Path(done.stdout.strip()) == (ROOT if editable else site) / "analysis" / "__init__.py"

    file = write(folder / "analysis.py", TELLTALE)
    done = run(script, cwd=tmp_path, python=python, path=None)
    assert error_of(done) == refusal(file)
    assert done.stdout == ""
