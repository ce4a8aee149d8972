"""`creeplab jack`."""

from typing import Annotated

import typer

from daq.cli.options import ConfigOption, SimulateOption, open_station, station_flags
from daq.cli.output import say
from daq.errors import BadInput

app = typer.Typer()


@app.command()
def jack(
    context: typer.Context,
    rig: Annotated[str, typer.Argument(metavar="RIG")],
    kn: Annotated[float, typer.Argument(metavar="KN")],
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Set a virtual rig's force now, to rehearse a loading or provoke an alarm."""
    from daq import simulation
    from daq.station.config import load_config

    flags = station_flags(context, config, simulate)
    file = load_config(flags.config)
    if not (flags.simulate or file.config.simulator.always):
        raise BadInput("`jack` moves virtual rigs only; add --simulate")
    simulation.jack(open_station(context, config, simulate), rig, kn)
    say(f"The virtual rig {rig} now carries {kn:g} kN.")
