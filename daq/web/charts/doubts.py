"""Putting the rows' doubts on a chart and on its lines."""

from dataclasses import replace

from daq.results.doubts import doubt_spans, doubt_text, in_words
from daq.results.strains.parts import Doubts, Floats
from daq.web.charts.parts import Chart, Line, Role


def measured(
    label: str, days: Floats, values: Floats, doubts: Doubts, role: Role = "measured"
) -> Line:
    return Line(label, days, values, role, in_words(doubts) if doubts.any() else None)


def doubted(chart: Chart, days: Floats, doubts: Doubts) -> Chart:
    return replace(chart, doubt=doubt_text(days, doubts), doubt_spans=doubt_spans(days, doubts))
