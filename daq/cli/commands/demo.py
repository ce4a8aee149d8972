"""`creeplab demo`."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import say

app = typer.Typer()


@app.command()
def demo(
    context: typer.Context,
    days: Annotated[int, typer.Option(min=1, max=3650, help="Days under load.")] = 90,
    folder: Annotated[
        Path, typer.Option("--dir", metavar="D", help="A new folder, or an earlier demo's.")
    ] = Path("creeplab-demo"),
    no_serve: Annotated[bool, typer.Option("--no-serve", help="Do not serve it.")] = False,
) -> None:
    """Run a virtual lab fast through the real drivers, and show the result."""
    from rich.console import Console
    from rich.progress import Progress

    from daq.cli.demo_station import run_demo
    from daq.journal.config_edits import open_station
    from daq.report import write_nightly
    from daq.results.fits import refit

    with Progress(console=Console(stderr=True), refresh_per_second=4) as bar:
        task = bar.add_task(f"Running {days} days of a virtual lab", total=1, visible=False)
        config = run_demo(folder, days, lambda done: bar.update(task, completed=done, visible=True))
        station = context.with_resource(open_station(config))
        task = bar.add_task("Fitting, and writing the report", total=2)
        refit(station, backfill=True)
        bar.advance(task)
        report = write_nightly(station)
        bar.advance(task)
    print(f"Report: {report}", flush=True)
    say(f"The demo station is in {config.parent}. In that folder, try `creeplab status`.")
    if not no_serve:
        from daq.web import serve

        serve(station)
