"""Journal entries about a mix: strength, modulus and fresh properties."""

from typing import Annotated

import typer

from daq.cli.entries import warn_if_unlikely
from daq.cli.options import (
    AtOption,
    ByOption,
    ConfigOption,
    NoteOption,
    SimulateOption,
    open_station,
)
from daq.cli.output import say
from daq.errors import BadInput

app = typer.Typer()

MixArgument = Annotated[str, typer.Argument(metavar="MIX")]
Results = Annotated[list[float] | None, typer.Option(help="One specimen's result; repeat it.")]
Loads = Annotated[list[float] | None, typer.Option(help="One specimen's failure load; repeat it.")]
Size = Annotated[float | None, typer.Option(help="The diameter, or a cube's side.")]
Length = Annotated[float | None, typer.Option(help="The length, for a splitting load.")]


def _all_in_si(key: str, si: list[float] | None, us: list[float] | None) -> list[float]:
    from analysis.units import unit_of

    return [*(si or ()), *map(unit_of(key, "us").to_si, us or ())]


@app.command()
def strength(
    context: typer.Context,
    mix: MixArgument,
    by: ByOption,
    at: AtOption = "now",
    mpa: Results = None,
    psi: Results = None,
    kn: Loads = None,
    lbf: Loads = None,
    size_mm: Size = None,
    size_in: Size = None,
    length_mm: Length = None,
    length_in: Length = None,
    splitting: Annotated[bool, typer.Option("--splitting", help="A splitting test.")] = False,
    cube: Annotated[bool, typer.Option("--cube", help="Cubes rather than cylinders.")] = False,
    cylinder_ratio: Annotated[float, typer.Option(help="Cylinder over cube strength.")] = 0.8,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Compressive or splitting strength of a set of specimens."""
    from statistics import fmean

    from analysis.units import given_in_si, unit_of
    from daq.journal.concrete import Breaks, log_strength

    breaks = Breaks(
        _all_in_si("mpa", mpa, psi),
        _all_in_si("kn", kn, lbf),
        given_in_si("size_mm", size_mm, size_in),
        given_in_si("length_mm", length_mm, length_in),
        splitting,
        cube,
        cylinder_ratio,
    )
    station = open_station(context, config, simulate)
    entry_id = log_strength(station, mix, station.parse_time(at, "--at"), by, breaks, note)
    results = breaks.strengths_mpa()
    mean = unit_of("mpa", "us" if psi or lbf else "si").text(fmean(results), 3)
    say(f"Entry {entry_id}: the strength of {mix} is {mean} from {len(results)} specimen(s).")
    warn_if_unlikely(station, [entry_id])


@app.command()
def modulus(
    context: typer.Context,
    mix: MixArgument,
    by: ByOption,
    at: AtOption = "now",
    gpa: Results = None,
    mpa: Results = None,
    psi: Results = None,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Modulus of elasticity of a set of specimens."""
    from daq.journal.concrete import log_modulus

    results = [*_all_in_si("mpa", mpa, psi), *(1000 * value for value in gpa or ())]
    if not results:
        raise BadInput("give the modulus with --gpa, --mpa or --psi")
    station = open_station(context, config, simulate)
    entry_id = log_modulus(station, mix, station.parse_time(at, "--at"), by, results, note)
    say(f"Entry {entry_id}: the modulus of {mix} from {len(results)} specimen(s).")
    warn_if_unlikely(station, [entry_id])


@app.command()
def fresh(
    context: typer.Context,
    mix: MixArgument,
    by: ByOption,
    at: AtOption = "now",
    slump_mm: float | None = None,
    slump_in: float | None = None,
    slump_flow_mm: float | None = None,
    slump_flow_in: float | None = None,
    j_ring_mm: float | None = None,
    j_ring_in: float | None = None,
    l_box_ratio: float | None = None,
    air_pct: float | None = None,
    density_kg_m3: float | None = None,
    density_pcf: float | None = None,
    temperature_c: float | None = None,
    temperature_f: float | None = None,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Properties of the fresh concrete."""
    from analysis.units import given_in_si
    from daq.journal.concrete import log_fresh

    given = {
        "slump_mm": (slump_mm, slump_in),
        "slump_flow_mm": (slump_flow_mm, slump_flow_in),
        "j_ring_mm": (j_ring_mm, j_ring_in),
        "l_box_ratio": (l_box_ratio, None),
        "air_pct": (air_pct, None),
        "density_kg_m3": (density_kg_m3, density_pcf),
        "temperature_c": (temperature_c, temperature_f),
    }
    values = {key: si for key, pair in given.items() if (si := given_in_si(key, *pair)) is not None}
    station = open_station(context, config, simulate)
    entry_id = log_fresh(station, mix, station.parse_time(at, "--at"), by, values, note)
    say(f"Entry {entry_id}: fresh properties of {mix}.")
    warn_if_unlikely(station, [entry_id])
