"""One test's measurements against the code models."""

from collections.abc import Iterator

from analysis.comparison import compare
from analysis.comparison.ranking import ASSUMED, RULE
from analysis.errors import InputError
from analysis.figures.panels import TITLES, panel_grid
from analysis.figures.strains import draw_models
from daq.report.document import Block, Column, Heading, Text, picture, table
from daq.report.panels import mean_doubts
from daq.results.doubts import doubt_spans, doubts_of
from daq.results.fits.curves import COLUMNS, FIRST_DAYS, model_curves
from daq.results.strains import TestResult
from daq.station import Station

_NAMED_MODELS = 4
_HEADINGS: list[Column] = [
    "Curve",
    "Rank",
    "Model",
    "Neville's M",
    ("Mean error", "pct"),
    "Within its range",
    "Inputs assumed",
]


def model_blocks(station: Station, result: TestResult) -> Iterator[Block]:
    """Compliance rather than creep: models do not agree on where the elastic part ends."""
    curves = [read for read in model_curves(station, result) if read.curve.kind != "creep"]
    if not curves:
        return
    yield Heading("Against the code models")
    try:
        comparison = compare(curves, from_days=FIRST_DAYS)
    except InputError as error:
        yield Text(f"Not yet: {error}.", "quiet")
        return
    ranking, points = comparison.ranking(), comparison.points
    figure, axes = panel_grid(1, ranking["kind"].nunique())
    for axis, (kind, ranks) in zip(axes, ranking.groupby("kind"), strict=True):
        best = list(ranks["model"][:_NAMED_MODELS])
        own = points[points["kind"] == kind]
        free = result.shrinkage if kind == "shrinkage" else None
        doubts = doubt_spans(free.days, free.doubts) if free else mean_doubts(result)
        draw_models(axis, COLUMNS[kind], own, best, station.config.station.units, doubts)
    yield picture(figure, f"{result.test.name}: measurements against the code models")
    assumed = [note for note in comparison.notes if note.startswith(ASSUMED)]
    caveat = f" The models rest on {len(assumed)} assumed input(s)." if assumed else ""
    yield Text(f"The closest models are named. {RULE}{caveat}", "quiet")
    for doubt in doubts_of(result):
        yield Text(f"The ranking is in doubt, as {doubt}.", "warning")
    rows = [
        (
            TITLES[COLUMNS[ranked.kind]],
            ranked.rank,
            ranked.model,
            ranked.neville_m,
            ranked.error_pct,
            "yes" if ranked.in_range else "no",
            ranked.assumed,
        )
        for ranked in ranking.itertuples()
    ]
    yield table(_HEADINGS, rows, folded="The ranking")
    if comparison.notes:
        notes = [[note] for note in comparison.notes]
        yield table(["Note"], notes, folded="Assumptions and limits")
