"""Endpoints for results and charts."""

import csv
import io
import json
import math
import re
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from analysis.units import System, column_name, unit_of
from daq.errors import unknown
from daq.files import spreadsheet_text
from daq.results import sensors
from daq.results.climate import screened_climate
from daq.station import Station
from daq.times import US_PER_DAY, to_us
from daq.web.charts.cache import whole_chart
from daq.web.charts.keeping import CacheState
from daq.web.charts.parts import Chart, Line, Mark, Role
from daq.web.dashboard import PAGES, RESULTS, WORKER, TheDashboard, within
from daq.web.views import find_test

router = APIRouter(tags=["Results"])

_CLIMATE_TITLES = {"temperature_c": "Temperature", "rh_pct": "Relative humidity"}


class View(BaseModel):
    units: System = "si"
    since_days: float | None = Field(None, allow_inf_nan=False)
    until_days: float | None = Field(None, allow_inf_nan=False)
    hide: list[int] = Field([], description="Lines to leave out of a CSV file, counted from 0.")
    format: Literal["json", "csv"] = Field("json", description="CSV is never thinned.")

    @property
    def window_days(self) -> tuple[float, float]:
        return (
            -math.inf if self.since_days is None else self.since_days,
            math.inf if self.until_days is None else self.until_days,
        )


class ResultView(View):
    test: str = Field(description="A key or name from /api/tests.")
    chart: str = Field(description="A name from /api/results.")


class ClimateView(View):
    chamber: str
    quantity: Literal["temperature_c", "rh_pct"]
    last_days: int = Field(14, ge=1, le=366)


class DrawnLine(BaseModel):
    label: str
    role: Role
    days: list[float]
    values: list[float | None]


class DrawnChart(BaseModel):
    title: str
    axis: str
    unit: str
    days_axis: str = Field(description="Empty where the axis shows dates.")
    origin: datetime = Field(description="Day 0.")
    lines: list[DrawnLine]
    marks: list[Mark]
    remark: str
    log: bool
    as_of: datetime | None = Field(description="The newest reading behind it.")
    lags: bool = Field(description="Newer scans are being worked in; ask again soon.")
    doubt: str = Field(description="Empty, or why some of it may be out by more than about 1 %.")
    doubt_spans: list[tuple[float, float]] = Field(description="The first and last day of each.")


class Results(BaseModel):
    as_of: datetime | None
    lags: bool
    charts: list[str]
    specimens: list[dict[str, Any]]
    findings: list[dict[str, Any]]
    forecasts: list[dict[str, Any]]
    warnings: list[str]
    unloaded_us: int | None = Field(description="Loaded specimens' values end at this time.")
    doubts: list[str] = Field(description="Which results may be out by more than about 1 %.")


@router.get("/api/results")
@within(RESULTS)
def results(dashboard: TheDashboard, test: str) -> Results:
    """A test's latest values in SI, its findings, forecasts and warnings, and its charts' names."""
    chart_set, lags = dashboard.results.chart_set(find_test(dashboard.station, test))
    as_of = None if chart_set.last_us is None else dashboard.station.local(chart_set.last_us)
    return Results(as_of=as_of, lags=lags, charts=list(chart_set.charts), **chart_set.facts)


@router.get("/api/chart", response_model=DrawnChart)
@within(RESULTS)
def chart(dashboard: TheDashboard, view: Annotated[ResultView, Query()]) -> Response:
    """One chart of a test, thinned so that spikes and gaps remain. A span has more detail."""
    test = find_test(dashboard.station, view.test)
    if view.format == "csv" or view.window_days != (-math.inf, math.inf):
        return WORKER.run(_from_every_reading, dashboard.station, test.key, test.name, view)
    chart_set, lags = dashboard.results.chart_set(test)
    if view.chart not in chart_set.charts:
        raise unknown("chart", view.chart, chart_set.charts)
    return _json(
        dashboard.station, chart_set.charts[view.chart], view.units, chart_set.last_us, lags
    )


@router.get("/api/cache")
@within(PAGES)
def cache(dashboard: TheDashboard) -> CacheState:
    """How many tests have their curves ready, and whether the process that computes them runs."""
    return dashboard.results.state()


@router.get("/api/climate", response_model=DrawnChart)
@within(PAGES)
def climate(dashboard: TheDashboard, view: Annotated[ClimateView, Query()]) -> Response:
    """A chamber's latest readings, with its band."""
    found, last_us = _climate_chart(dashboard.station, view)
    if view.format == "csv":
        return _csv(dashboard.station, found, view, f"{view.chamber}-{view.quantity}")
    return _json(dashboard.station, _detail(found, view), view.units, last_us, False)


def _from_every_reading(station: Station, key: str, name: str, view: ResultView) -> Response:
    whole, last_us = whole_chart(station, key, view.chart)
    if view.format == "csv":
        return _csv(station, whole, view, f"{name}-{view.chart}")
    return _json(station, _detail(whole, view), view.units, last_us, False)


def _climate_chart(station: Station, view: ClimateView) -> tuple[Chart, int | None]:
    name, column = view.chamber, view.quantity
    if (chamber := station.config.chambers.get(name)) is None:
        raise unknown("chamber", name, station.config.chambers)
    now_us, sensor = to_us(station.clock()), chamber.sensor or ""
    end = station.local(station.store.readings.newest_us(until_us=now_us) or now_us)
    origin_us = to_us(datetime.combine(end - timedelta(view.last_days), time(), station.zone))
    raw = station.store.readings.series(sensors.climate_keys(sensor), origin_us, now_us)
    times_us, values = screened_climate(raw, sensor, column)
    days, title = (times_us - origin_us) / US_PER_DAY, _CLIMATE_TITLES[column]
    lines = [Line(title, days, values)]
    if (band := getattr(chamber, column)) and len(days):
        lines.append(Line("Lower limit", days[[0, -1]], np.full(2, band[0]), "low"))
        lines.append(Line("Upper limit", days[[0, -1]], np.full(2, band[1]), "high"))
    last_us = int(times_us[-1]) if len(days) else None
    return Chart(title, title, column, "", origin_us, lines), last_us


def _detail(chart: Chart, view: View) -> Chart:
    lines = [line.between(*view.window_days, beyond=1) for line in chart.lines]
    return replace(chart, lines=lines).thinned()


def _json(
    station: Station, chart: Chart, units: System, last_us: int | None, lags: bool
) -> Response:
    """Written directly: checking 20,000 numbers against the model would take most of the time."""
    unit = unit_of(chart.column, units)
    lines = [
        {
            "label": line.label,
            "role": line.role,
            "days": line.days.round(7).tolist(),
            "values": [
                value if math.isfinite(value) else None
                for value in unit.from_si(line.values).round(6).tolist()
            ],
        }
        for line in chart.lines
    ]
    drawn = {
        **{name: getattr(chart, name) for name in ("title", "axis", "days_axis", "remark", "log")},
        "unit": unit.symbol,
        "origin": station.local(chart.origin_us).isoformat(),
        "lines": lines,
        "marks": [vars(mark) for mark in chart.marks],
        "as_of": None if last_us is None else station.local(last_us).isoformat(),
        "lags": lags,
        "doubt": chart.doubt,
        "doubt_spans": chart.doubt_spans,
    }
    return Response(json.dumps(drawn, separators=(",", ":")), media_type="application/json")


def _csv(station: Station, chart: Chart, view: View, name: str) -> Response:
    text, unit = io.StringIO(), unit_of(chart.column, view.units)
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["line", "time", "days", column_name(chart.column, view.units), "doubt"])
    for number, whole in enumerate(chart.lines):
        if number in view.hide:
            continue
        line, label = whole.between(*view.window_days), spreadsheet_text(whole.label)
        values = unit.from_si(line.values).tolist()
        doubts = [""] * len(values) if line.doubts is None else line.doubts
        for days, value, doubt in zip(line.days.tolist(), values, doubts, strict=True):
            at = station.local(chart.origin_us + round(days * US_PER_DAY))
            cell = f"{value:.9g}" if math.isfinite(value) else ""
            writer.writerow([label, at.isoformat(timespec="seconds"), f"{days:.9g}", cell, doubt])
    stem = re.sub(r"[^A-Za-z0-9_-]+", "-", "simulated-" * station.simulated + name).strip("-")
    headers = {"Content-Disposition": f'attachment; filename="{stem}.csv"'}
    return Response(text.getvalue().encode("utf-8-sig"), media_type="text/csv", headers=headers)
