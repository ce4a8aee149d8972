"""Each public function, class and method has a docstring with an entry for each parameter.

    Parameters:
        days: time under load [days]. Default 28, our own choice.
        x, y: two that share an entry.

The fields of a dataclass or a pydantic model are described where they are declared.
"""

import inspect
import re
from dataclasses import is_dataclass
from importlib import import_module
from pathlib import Path

import pytest

ARCHITECTURE = (Path(__file__).parents[1] / "docs/architecture.md").read_text("utf-8")
PUBLIC_MODULES = re.findall(r"`(\w+\.[\w.]+)`", ARCHITECTURE.partition("## What stays the same")[2])
PACKAGES = ("analysis", "daq", "drivers", "simulators")


def parameters(function):
    return set(inspect.signature(function).parameters) - {"self", "cls"}


def entries(docstring):
    section = re.search(r"^Parameters:\n((?: .*\n?)+)", inspect.cleandoc(docstring), re.MULTILINE)
    heads = re.findall(r"^ {4}(\w+(?:, \w+)*): \S", section[1] if section else "", re.MULTILINE)
    return {name for head in heads for name in head.split(", ")}


def is_ours(function):
    return inspect.isfunction(function) and function.__module__.partition(".")[0] in PACKAGES


def class_surface(name, cls):
    own_init = vars(cls).get("__init__")
    written = is_ours(own_init) and not is_dataclass(cls)
    yield name, cls.__doc__, parameters(own_init) if written else None
    for key, member in inspect.getmembers_static(cls):
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        function = inspect.unwrap(function) if inspect.isroutine(function) else function
        if not key.startswith("_") and is_ours(function):
            yield f"{name}.{key}", function.__doc__, parameters(function)


def surface(module):
    """Each public name with its docstring, and its parameters unless they are fields."""
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.isclass(value):
            yield from class_surface(name, value)
        elif inspect.isroutine(value):
            yield name, value.__doc__, parameters(value)


@pytest.mark.parametrize("module", PUBLIC_MODULES)
def test_each_docstring_names_every_parameter_and_no_other(module):
    wrong = [
        name
        for name, docstring, wanted in surface(import_module(module))
        if not docstring or wanted not in (None, entries(docstring))
    ]
    assert wrong == []


def test_functions_constructors_properties_and_inherited_methods_are_found():
    found = {
        name: wanted
        for module in PUBLIC_MODULES
        for name, _, wanted in surface(import_module(module))
    }
    assert found["jack"] == {"station", "rig", "kn"}
    assert found["Concrete.updated"] == {"changes"}
    assert found["Curve"] == {"name", "kind", "days", "values"}
    assert found["Fit.ok"] == found["Sensor.close"] == set()


def test_a_word_in_a_sentence_is_no_entry():
    docstring = """The curve until some days.

    Parameters:
        x, y: a pair, with its
            unit: none.
    Returns: the rest, by
        kind: as given.
    """
    assert entries(docstring) == {"x", "y"}
