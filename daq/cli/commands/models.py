"""`creeplab predict` and `creeplab models`."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analysis.errors import InputError
from daq.cli.model_options import (
    MixFileArgument,
    ModelOption,
    StationMixOption,
    Units,
    UnitsOption,
    chosen_concrete,
    numbers,
)
from daq.cli.options import ConfigOption, Format, FormatOption, PlotOption, SimulateOption
from daq.cli.output import print_frame, print_rows, save_plot, say, warn
from daq.errors import BadInput

if TYPE_CHECKING:
    from analysis.concrete import Concrete
    from analysis.models import Model
    from analysis.models.model import PartName

app = typer.Typer()

_MAX_STEPS = 100


class Only(StrEnum):
    CREEP = "creep"
    SHRINKAGE = "shrinkage"


@app.command()
def predict(
    context: typer.Context,
    file: MixFileArgument = None,
    model: ModelOption = None,
    ages: Annotated[
        str, typer.Option(metavar="DAYS,...", help="Ages since casting.")
    ] = "28,90,365,3650",
    mix: StationMixOption = None,
    only: Annotated[Only | None, typer.Option(help="Leave out the other, and its inputs.")] = None,
    parts: Annotated[
        bool, typer.Option("--parts", help="Add basic, drying and autogenous strains.")
    ] = False,
    explain: Annotated[
        bool, typer.Option("--explain", help="Print the calculation sheet instead, in SI.")
    ] = False,
    stress_mpa: Annotated[
        str | None,
        typer.Option(metavar="AGE=MPA,...", help="Print the strain under these steps instead."),
    ] = None,
    units: UnitsOption = Units.SI,
    plot: PlotOption = None,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Predict compliance, creep coefficient and shrinkage by one model, several or all.

    An empty cell is an age before loading, or something that the model does not define.
    """
    import pandas as pd

    from analysis import models
    from analysis.models.selection import merged, model_names, predict_each
    from analysis.units import convert_frame

    names, days = model_names(model or ["all"]), numbers(ages, "--ages")
    if stress_mpa is not None and (only or parts or explain):
        raise BadInput("--stress-mpa prints its own table: leave out --only, --parts and --explain")
    concrete = chosen_concrete(context, file, mix, config, simulate)
    if stress_mpa is not None:
        _print_histories(names, concrete, _steps(stress_mpa), days, units, plot, form)
        return
    part: PartName | None = only.value if only else None
    if len(names) == 1:
        results = [models.predict(names[0], concrete, days, part)]
    elif not (results := predict_each(names, concrete, days, part, warn)):
        raise BadInput(f"{file or mix}: none of these models has the inputs that it needs")
    remarks = (f"{one.model}: {text}" for one in results for text in one.warnings + one.assumptions)
    for remark in merged(remarks):
        warn(remark)
    if part != "shrinkage" and min(days) < (concrete.loading_age_days or 0):
        say(f"Creep is empty before loading, which is at {concrete.loading_age_days:g} days.")
    if plot:
        from analysis.models.plots import prediction_figure

        grid = _plot_ages(days, [concrete.drying_age_days, concrete.loading_age_days])
        curves = predict_each([one.model for one in results], concrete, grid, part, lambda _: None)
        save_plot(prediction_figure(curves, units.value), plot)
    if explain:
        sheet = pd.concat(result.sheet() for result in results)
        if form is Format.TABLE:  # one column holds moduli and small factors alike
            sheet["value"] = sheet["value"].map("{:.5g}".format, na_action="ignore")
        print_frame(sheet, form)
    else:
        table = pd.concat(result.table(parts) for result in results)
        print_frame(convert_frame(table, units.value), form)


def _plot_ages(days: list[float], starts: Iterable[float | None]) -> list[float]:
    """Strain rises steeply just after drying or loading starts, which even steps would miss."""
    import numpy as np

    last = max(*days, 2.0)
    offsets = np.append([-1e-6, 0], np.geomspace(0.01, last, 100))
    grid = np.concatenate([np.geomspace(1, last, 150), *(at + offsets for at in starts if at)])
    return np.unique(grid[grid <= last]).tolist()


def _steps(text: str) -> dict[float, float]:
    from analysis.models.history import checked_steps

    try:
        pairs = [(float(age), float(mpa)) for age, mpa in (s.split("=") for s in text.split(","))]
    except ValueError:
        raise BadInput(
            f"--stress-mpa takes AGE=MPA, such as 28=10,120=0; not {text!r:.60}"
        ) from None
    if len(dict(pairs)) < len(pairs) or len(pairs) > _MAX_STEPS:
        raise BadInput(f"--stress-mpa takes each age once, and at most {_MAX_STEPS} steps")
    return dict(checked_steps(dict(pairs)))


def _print_histories(
    names: list[str],
    concrete: "Concrete",
    steps: dict[float, float],
    days: list[float],
    units: Units,
    plot: Path | None,
    form: Format,
) -> None:
    import pandas as pd

    from analysis.models import superpose
    from analysis.models.prediction import checked_ages
    from analysis.models.selection import merged
    from analysis.units import convert_frame

    ages, results = checked_ages(days), []
    for name in names:
        try:
            results.append(superpose(name, concrete, steps, ages))
        except InputError as error:
            if len(names) == 1:
                raise
            warn(f"skipped: {error}")
    if not results:
        raise BadInput("none of these models has the inputs that it needs")
    for remark in merged(f"{one.model}: {text}" for one in results for text in one.remarks):
        warn(remark)
    if plot:
        from analysis.models.plots import history_figure

        grid = _plot_ages(days, steps)
        curves = [superpose(result.model, concrete, steps, grid) for result in results]
        save_plot(history_figure(curves, units.value), plot)
    print_frame(convert_frame(pd.concat(result.table() for result in results), units.value), form)


@app.command("models")
def list_models(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[MODEL]...", help="Only these.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the prediction models: inputs, range, source and how each was verified."""
    from textwrap import wrap

    from analysis.models import MODELS
    from analysis.models.selection import model_names

    rows = [_described(MODELS[name]) for name in model_names(names or ["all"])]
    if form is not Format.TABLE:
        print_rows(list(rows[0]), (list(row.values()) for row in rows), form)
        return
    for row in rows:
        print(f"{row.pop('model')}: {row.pop('title')}")
        for key, text in row.items():
            if text:
                heading = f"  {key.replace('_', ' '):<17}"
                lines = wrap(text, 100 - len(heading), break_on_hyphens=False)
                print(heading + f"\n{' ' * len(heading)}".join(lines))
        print()


def _described(model: "Model") -> dict[str, str]:
    return {
        "model": model.name,
        "title": model.title,
        "creep_needs": "; ".join(model.creep.needs) if model.creep else "",
        "shrinkage_needs": "; ".join(model.shrinkage.needs) if model.shrinkage else "",
        "optional": ", ".join(model.optional),
        "range": "; ".join(f"{limit.name} {limit.span}" for limit in model.limits) or "none stated",
        "exposure": "drying or sealed" if model.covers_sealed else "drying",
        "source": model.source,
        "verified": model.verified,
        "unverified": model.unverified,
    }
