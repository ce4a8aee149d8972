"""The store's names and values, in a technician's words."""

from collections.abc import Mapping
from typing import Any

from daq.web.rendering import Show

FORMS = {
    "note": "Note",
    "hand": "Hand gauge",
    "strength": "Strength",
    "exclusion": "Exclude a gauge",
    "event": "Past loading or re-jack",
}

_KINDS = {
    "load": "Loading",
    "rejack": "Re-jack",
    "unload": "Unloading",
    "target": "Change of load",
    "dial": "Dial reading",
    "unwatched": "Not watched",
    "reading": "Manual reading",
    "hand": "Hand gauge",
    "exclude": "Exclusion",
    "include": "Inclusion",
    "repair": "Finding accepted",
    "acknowledge": "Acknowledgement",
    "accept": "Result accepted",
    "shelve": "Shelved",
    "set_aside": "Set aside: scans",
    "redate": "Re-dated: scans",
    "withdraw": "Withdrawal of entry",
}
_UNITS = {"kn": "kn", "mpa": "mpa", "size_mm": "mm", "length_mm": "mm", "temperature_c": "c"}
_INTERNAL = ("carried_us", "configured", "measures", "layouts", "first_scan", "last_scan")


def kind(name: str) -> str:
    """Of a journal entry or an alarm."""
    return _KINDS.get(name) or name.replace("_", " ").capitalize()


def details(data: Mapping[str, Any], show: Show) -> str:
    """A journal entry's data."""
    return "; ".join(
        _detail(key, value, show) for key, value in data.items() if key not in _INTERNAL
    )


def _detail(key: str, value: Any, show: Show) -> str:
    if key in _UNITS:
        values = value if isinstance(value, list) else [value]
        return ", ".join(show.quantity(number, _UNITS[key]) for number in values)
    if key.endswith("_us"):
        return f"{key.removesuffix('_us')} {show.time(value)}"
    if isinstance(value, dict):
        value = ", ".join(f"{name}: {part}" for name, part in value.items())
    return str(value).replace("_", " ") if key in ("kind", "test") else f"{key} {value}"


def effect(finding: Mapping[str, Any], show: Show) -> str:
    """A finding's size, and what its repair does to the latest result, as far as they are known."""
    sentences = []
    if (size := finding["size_microstrain"]) is not None:
        sentences.append(f"Out by {show.quantity(size, 'microstrain', 0)}.")
    if (added := finding["effect_microstrain"]) is not None:
        lead = "A repair would add" if finding["verdict"] == "doubtful" else "This adds"
        text = show.quantity(added, "microstrain", 0)
        if finding["effect_pct"] is not None:
            text += f" ({show.quantity(finding['effect_pct'], 'pct')})"
        sentences.append(f"{lead} {text} to the specimen's latest strain.")
    return " ".join(sentences)


def schema_type(schema: Mapping[str, Any]) -> str:
    """An OpenAPI schema's type, in short."""
    if "$ref" in schema:
        return schema["$ref"].rpartition("/")[2]
    if "anyOf" in schema:
        return " or ".join(map(schema_type, schema["anyOf"]))
    if "enum" in schema:
        return " | ".join(schema["enum"])
    if "items" in schema:
        return f"list of {schema_type(schema['items'])}"
    return schema.get("format") or schema.get("type", "any")
