"""`creeplab run`."""

import typer

from daq.cli.options import ConfigOption, SimulateOption, station_flags

app = typer.Typer()


@app.command()
def run(
    context: typer.Context, config: ConfigOption = None, simulate: SimulateOption = False
) -> None:
    """The daemon: scans, alarms, refits, nightly report, backup, dashboard."""
    from daq.daemon.stopping import stop_signals

    with stop_signals() as stop:
        from daq.daemon.running import run_daemon
        from daq.journal.config_edits import config_to_open
        from daq.web import check_access

        flags = station_flags(context, config, simulate)
        file, _ = config_to_open(flags.config, flags.simulate)  # the daemon tells of a refusal
        if file.config.web.enabled:
            check_access(file.config)
        run_daemon(file, flags.simulate, stop)
