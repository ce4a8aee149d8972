"""Finding, reading and checking `config.toml`."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

from daq.errors import BadInput, suggest
from daq.station.config import references, toml
from daq.station.config.fields import is_printable
from daq.station.config.lab import Lab
from daq.station.config.model import Config, ConfigFile, Instrument
from daq.station.config.secrets import NOT_A_NAME, is_name
from drivers import registry


def config_path(given: str | Path | None = None) -> Path:
    """`--config`, else `CREEPLAB_CONFIG`, else `./config.toml`. A folder means the file in it."""
    path = Path(given or os.environ.get("CREEPLAB_CONFIG") or "config.toml")
    return path / "config.toml" if path.is_dir() else path


def load_config(given: str | Path | None = None) -> ConfigFile:
    path = config_path(given)
    if not path.exists():
        raise BadInput(f"{path}: no such file; name a config with --config, or run `creeplab init`")
    text = toml.read_text(path)
    return ConfigFile(path.absolute(), text, parse_config(text, path))


def parse_config(text: str, path: Path) -> Config:
    """Raises `BadInput` with the first thing that is wrong."""
    data = toml.parse(text, path)
    for place, value in toml.strings(data):
        if place.endswith((".data_dir", ".folder")) and not is_printable(value):
            raise BadInput(
                f"{path}: {place}: is read as {value!r}; put a Windows path in single quotes"
            )
    tables = data.pop("instruments", {})
    config = toml.validate(Config, data, path)
    if not isinstance(tables, dict):
        raise BadInput(f"{path}: instruments: write one [instruments.NAME] table for each")
    instruments = {name: _instrument(name, table, config, path) for name, table in tables.items()}
    config = config.model_copy(update={"instruments": instruments})
    for place, cause in references.problems(config):
        raise BadInput(f"{path}: {place}: {cause}")
    return config


@lru_cache(maxsize=256)
def parse_lab(text: str) -> Lab:
    """A stored config, without the instruments, whose drivers may be gone by now."""
    origin = "a config kept in the store"
    data = toml.parse(text, origin)
    return toml.validate(Lab, {key: data[key] for key in Lab.model_fields & data.keys()}, origin)


def _instrument(name: str, table: Any, lab: Lab, path: Path) -> Instrument:
    place = f"{path}: instruments.{name}"
    if not name or ":" in name or not is_printable(name):
        raise BadInput(f"{place}: an instrument's name must be printable and hold no colon")
    if not isinstance(table, dict):
        raise BadInput(f"{place}: write one [instruments.NAME] table for each instrument")
    options = dict(table)
    driver = options.pop("driver", None)
    try:
        settings_type = registry.settings_type(str(driver))
    except KeyError:
        cause = "this key is required" if driver is None else f"no driver {driver!r}"
        hint = suggest(str(driver or ""), registry.driver_names())
        raise BadInput(f"{place}.driver: {cause}; {hint}") from None
    except (ImportError, AttributeError) as error:
        raise BadInput(f"{place}.driver: the plug-in {driver!r} does not load: {error}") from None
    for key, value in options.items():
        named = not isinstance(value, str) or not value or value.isidentifier() or is_name(value)
        if key.endswith("_env") and not named:
            raise BadInput(f"{place}.{key}: {NOT_A_NAME}")
    if "timezone" in settings_type.model_fields:
        options.setdefault("timezone", lab.station.timezone)
    if isinstance(options.get("folder"), str):
        options["folder"] = str(path.absolute().parent / options["folder"])
    settings = toml.validate(settings_type, options, path, ("instruments", name))
    return Instrument(driver, settings)
