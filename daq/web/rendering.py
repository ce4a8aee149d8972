"""Templates, and how they write numbers, times and links."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from urllib.parse import quote
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.units import System, Unit, unit_of
from daq.times import describe_duration, from_us

MISSING = "–"

_templates = Environment(
    loader=PackageLoader("daq.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals["link"] = lambda kind, name: f"/{kind}/{quote(name, safe='')}"


def compile_templates() -> None:
    """So that the first visitor does not wait for it."""
    for name in _templates.list_templates(["html"]):
        _templates.get_template(name)


def render(template: str, /, **values: Any) -> str:
    return _templates.get_template(template).render(values)


@dataclass(frozen=True)
class Show:
    """Values are given in SI, with the name of their unit, such as `kn`."""

    system: System
    now: datetime
    zone: ZoneInfo

    def unit(self, column: str) -> Unit:
        return unit_of(column, self.system)

    def number(self, value: float | None, column: str = "", decimals: int = 1) -> str:
        """`decimals` are those that suit the SI unit."""
        if value is None:
            return MISSING
        unit = self.unit(column)
        decimals = max(0, decimals - round(math.log10(unit.scale)))
        return f"{round(unit.from_si(value), decimals) + 0.0:.{decimals}f}".replace("-", "−")

    def quantity(self, value: float | None, column: str, decimals: int = 1) -> str:
        number = self.number(value, column, decimals)
        return number if value is None else f"{number}\u00a0{self.unit(column).symbol}"

    def time(self, time: datetime | int | None) -> str:
        if time is None:
            return MISSING
        local = from_us(time, self.zone) if isinstance(time, int) else time.astimezone(self.zone)
        return f"{local:%Y-%m-%d %H:%M}"

    def exact(self, time_us: int | None) -> str:
        """For a form to send back; empty for none."""
        return "" if time_us is None else from_us(time_us, self.zone).isoformat()

    def soon(self, time: datetime) -> str:
        local = time.astimezone(self.zone)
        if time <= self.now:
            return "now"
        near = (time - self.now).days < 6
        day = f"{local:%a %H:%M}" if near else f"{local.day} {local:%b}"
        return f"in {describe_duration(time - self.now)} ({day})"
