"""`creeplab backup`, `verify`, `restore` and `start-afresh`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.options import ConfigOption, SimulateOption, open_station, station_flags
from daq.cli.output import say
from daq.errors import Failure

if TYPE_CHECKING:
    from daq.station.store.carrying import Carried
    from daq.station.store.verifying import Verification

app = typer.Typer()


def _contents(verdict: "Verification") -> str:
    from daq.times import from_us

    newest = from_us(verdict.newest_us).isoformat("T", "seconds") if verdict.newest_us else None
    return (
        f"{verdict.scans} scans{f' up to {newest}' if newest else ''}, "
        f"{verdict.entries} journal entries, {verdict.configs} configs"
    )


def _losses(carried: "Carried") -> str:
    scans, entries = carried.scans, carried.entries
    dropped = f"{scans.dropped} scans and {entries.dropped} journal entries"
    if not carried.counted:
        dropped = f"at least {dropped}; the old store is too damaged to tell how many"
    elif carried.other_store:
        dropped += ", since the backup is of another store"
    return (
        f"Carried over from the old store: {scans.carried} scans and {entries.carried} journal "
        f"entries. Dropped: {dropped}."
    )


@app.command()
def backup(
    context: typer.Context,
    to: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A new file, or a folder, for this copy.")
    ] = None,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Copy the store, check the copy and print its path. The daemon may be running."""
    from daq.station.backup import back_up

    print(back_up(open_station(context, config, simulate), to))


@app.command()
def verify(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(help="A backup; else the store.")] = None,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Check the store, or a backup: its structure, every scan, the journal and the configs."""
    from daq.station import STORE_NAME, Station, backup, data_folder
    from daq.station.config import load_config

    if file is None:
        flags = station_flags(context, config, simulate)
        found = load_config(flags.config)
        folder = data_folder(found, flags.simulate or found.config.simulator.always)
        if not folder.exists():  # a new station; a folder without its store is a fault
            Station(found, simulate=flags.simulate).close()
        file = folder / STORE_NAME
    verdict = backup.verify(file)
    if verdict.problems:
        raise Failure("\n  ".join([f"{file} is damaged:", *verdict.problems]))
    print(f"{file}: ok; {_contents(verdict)}")


@app.command()
def restore(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(help="A backup; else the newest.")] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Carry nothing over from the store that is replaced.")
    ] = False,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Put a backup in the store's place, and keep the old store aside. Stop the daemon first."""
    from daq.station import backup
    from daq.station.config import load_config

    flags = station_flags(context, config, simulate)
    done = backup.restore(load_config(flags.config), file, simulate=flags.simulate, exact=exact)
    say(f"Restored {done.backup}: {_contents(done.holds)}.")
    if done.carried:
        say(_losses(done.carried))
    else:
        say("There was no store to carry later scans over from.")
    if done.set_aside:
        say(f"The store that was there is kept in {done.set_aside}.")


@app.command()
def start_afresh(
    context: typer.Context, config: ConfigOption = None, simulate: SimulateOption = False
) -> None:
    """Begin an empty store in a station that has lost its own. Backups are left as they are."""
    from daq.station import backup
    from daq.station.config import load_config

    flags = station_flags(context, config, simulate)
    store, set_aside = backup.start_afresh(load_config(flags.config), simulate=flags.simulate)
    say(f"Began the empty store {store}. No rig is watched until its loading is logged again.")
    if set_aside:
        say(f"What was there is kept in {set_aside}.")
