"""The shrinkage tests that need no station: `ring`, `tubes` and `panels`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.file_options import DecimalOption, EncodingOption, SheetOption, read_options
from daq.cli.options import Format, FormatOption, PlotOption
from daq.cli.output import print_frame, save_plot, warn
from daq.errors import BadInput

app = typer.Typer()

FileArgument = Annotated[Path, typer.Argument(metavar="FILE")]
_MOST_RINGS_DRAWN = 24


@app.command()
def ring(
    file: FileArgument,
    ring_gpa: Annotated[float, typer.Option(help="G; the default is the standard ring's.")] = 72.2,
    drying_age_days: Annotated[
        float | None, typer.Option(help="The age at the start of drying, for the age at cracking.")
    ] = None,
    plot: PlotOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Restrained rings (ASTM C1581): cracking, stress rate and class.

    Columns: ring, days (of drying), and gauge_1, gauge_2 and so on, in microstrain; or gauge and
    strain_microstrain. With a column mix, each mix gets its mean.
    """
    from analysis.methods.ring import reduce_ring, ring_table
    from daq.cli.inputs.strains import naming, read_rings

    if drying_age_days is not None and not 0 <= drying_age_days < 10_000:
        raise BadInput(f"--drying-age-days: {drying_age_days:g} is not an age")
    rings = read_rings(file, read_options(decimal, encoding, sheet))
    results = {}
    for key, gauges in rings.items():
        with naming(f"{file}: ring {key[1]!r}"):
            results[key] = reduce_ring(gauges, ring_gpa)
    if plot:
        from analysis.figures import methods, panels

        if len(rings) > _MOST_RINGS_DRAWN:
            raise BadInput(f"a plot holds {_MOST_RINGS_DRAWN} rings, not {len(rings)}")
        figure, axes = panels.panel_grid(len(rings), width_in=7.0)
        for axis, key in zip(axes, rings, strict=True):
            methods.draw_ring(axis, " ".join(key).strip(), rings[key], results[key])
        save_plot(figure, plot)
    print_frame(ring_table(results, drying_age_days), form)


@app.command()
def tubes(
    file: FileArgument,
    bar_mm: Annotated[float, typer.Option(help="The length of the reference bar.")],
    plugs_mm: Annotated[float, typer.Option(help="The length of both end plugs together.")],
    mean: Annotated[bool, typer.Option("--mean", help="The tubes' mean and scatter.")] = False,
    plot: PlotOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Autogenous strain of one paste or mortar in sealed tubes (ASTM C1698).

    Columns: tube, days (since final set) and reading_mm (the tube less the reference bar).
    """
    from analysis.methods.groups import mean_and_scatter
    from analysis.methods.tubes import tube_strains
    from daq.cli.inputs.strains import naming
    from drivers.files import read_table

    options = read_options(decimal, encoding, sheet)
    readings = read_table(file, text=["tube"], numbers=["days", "reading_mm"], options=options)
    with naming(file):
        table = tube_strains(readings, bar_mm, plugs_mm)
    column = "autogenous_microstrain"
    if plot:
        from analysis.figures import panels, strains

        figure, (axis,) = panels.panel_grid(width_in=7.0, height_in=4.0)
        lines = {tube: (rows["days"], rows[column]) for tube, rows in table.groupby("tube")}
        strains.draw_fitted(axis, column, lines, None, across="Days since final set")
        save_plot(figure, plot)
    if mean:
        grouped = table.assign(series="", specimen=table["tube"], days_loaded=table["days"])
        table = mean_and_scatter(grouped, column, sorted(set(table["days"]))).drop(columns="series")
        names = {name: f"{name}_microstrain" for name in ("mean", "sd", "lowest", "highest")}
        table = table.rename(columns={"days_loaded": "days", "specimens": "tubes", **names})
    print_frame(table, form)


@app.command()
def panels(
    file: FileArgument,
    control: Annotated[str, typer.Option(metavar="MIX", help="The control mix.")] = "control",
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """The crack reduction ratio of plastic-shrinkage panels (ASTM C1579).

    Columns: mix, panel and width_mm. Optional: length_mm; mass_lost_kg, pan_area_m2 and hours.
    """
    from analysis.methods.panels import EVAPORATION_COLUMNS, crack_reduction
    from daq.cli.inputs.strains import naming
    from drivers.files import read_table

    cracks = read_table(
        file,
        text=["mix", "panel"],
        numbers=["width_mm"],
        optional_numbers=["length_mm", *EVAPORATION_COLUMNS],
        options=read_options(decimal, encoding, sheet),
    )
    with naming(file):
        table, remarks = crack_reduction(cracks, control)
    for remark in remarks:
        warn(remark)
    print_frame(table, form)
