"""A config under other names: as data, as a `Lab`, and as text with its comments."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any

from daq.errors import BadInput
from daq.station.config import toml
from daq.station.config.lab import Lab

NewName = Callable[[str, str], str]  # from a kind, such as "rig", and a name
Data = dict[str, Any]

_KINDS = {
    "chambers": "chamber",
    "instruments": "instrument",
    "mixes": "mix",
    "rigs": "rig",
    "specimens": "specimen",
}


def renamed_data(data: Data, new_name: NewName) -> Data:
    data = deepcopy(data)
    _rename_references(data, new_name)
    for table in _KINDS.keys() & data.keys():
        data[table] = {new_name(_KINDS[table], name): value for name, value in data[table].items()}
    return data


def lab_renamed(lab: Lab, new_name: NewName) -> Lab:
    data = lab.model_dump(exclude_defaults=True, include=set(Lab.model_fields))
    renamed = renamed_data(data, new_name)
    return lab if renamed == data else Lab.model_validate(renamed)


def renamed_text(text: str, new_name: NewName, origin: object) -> str:
    """Nothing but the names changes. `text` must be a valid config."""
    data = toml.parse(text, origin)
    if (wanted := renamed_data(data, new_name)) == data:
        return text
    import tomlkit

    document = tomlkit.parse(text)
    _rename_references(document, new_name)
    _rename_keys(document, (), new_name)
    written = document.as_string()
    if toml.parse(written, origin) != wanted:
        raise BadInput(f"{origin}: its layout defeats the rename; change the name there by hand")
    return written


def _rename_references(data: Any, new_name: NewName) -> None:
    def new_channel(channel: str) -> str:
        instrument, _, name = channel.partition(":")
        return f"{new_name('instrument', instrument)}:{name}"

    for table in _tables(data):
        for key in [key for key in table if key in _REFERENCES]:
            value, kind = table[key], _REFERENCES[key]
            if isinstance(value, tuple):
                table[key] = tuple(map(new_channel, value))
            elif isinstance(value, list):  # in place, since a list may hold comments
                for at, channel in enumerate(list(value)):
                    if new_channel(channel) != channel:
                        value[at] = new_channel(channel)
            elif key != "companions" or value not in ("mean", "highest"):
                new = new_channel(value) if kind == "channel" else new_name(kind, value)
                if new != value:
                    table[key] = new


_REFERENCES = {
    **{kind: kind for kind in ("mix", "rig", "chamber")},
    "companions": "specimen",
    **dict.fromkeys(("sensor", "channel", "channels", "gauges"), "channel"),
}


def _tables(data: Any) -> Iterator[Any]:
    """Those that may refer to something by its name."""
    for name in ("chambers", "mixes", "rigs", "specimens"):
        for table in data.get(name, {}).values():
            yield table
            if "load_cell" in table:
                yield table["load_cell"]
    yield from data.get("simulator", {}).get("faults", ())


def _rename_keys(container: Any, place: tuple[str, ...], new_name: NewName) -> None:
    """tomlkit can only move a table to the end under a new key, so the keys are swapped here."""
    from tomlkit.items import AbstractTable, AoT, SingleKey, Table

    for at, (key, item) in enumerate(container.body):
        if key is None or (not place and key.key not in _KINDS):
            continue
        path = (*place, key.key)
        if len(path) == 2 and (new := new_name(_KINDS[path[0]], key.key)) != key.key:
            spelt = key.as_string().replace(
                key.as_string().strip(), SingleKey(new).as_string().strip()
            )
            swapped = SingleKey(new, sep=key.sep, original=spelt)
            swapped._dotted = key.is_dotted()
            container.body[at] = swapped, item
        for table in item.body if isinstance(item, AoT) else [item]:
            if (
                isinstance(table, Table)
                and path[1:]
                and new_name(_KINDS[path[0]], path[1]) != path[1]
            ):
                table.display_name = None  # the header as it was typed
            if isinstance(table, AbstractTable):
                _rename_keys(table.value, path, new_name)
