"""`creeplab service` and `creeplab notify`: setting a station up to run alone."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options import ConfigOption, SimulateOption, open_station, station_flags
from daq.cli.output import say
from daq.errors import BadInput, Failure

app = typer.Typer()


@app.command()
def service(
    context: typer.Context,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it here; else print it.")
    ] = None,
    user: Annotated[
        str | None, typer.Option(metavar="NAME", help="The account to run as; else yours.")
    ] = None,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Write a systemd unit that keeps this station's daemon running. It installs nothing."""
    import getpass

    from daq.daemon.systemd import secrets_path, unit_text
    from daq.files import write_file
    from daq.station.config import load_config

    flags = station_flags(context, config, simulate)
    file = load_config(flags.config)
    try:
        text = unit_text(file, getpass.getuser() if user is None else user, flags.simulate)
    except (KeyError, OSError):
        raise BadInput("this account has no login name; give one with --user") from None
    if out:
        write_file(out, text)
    else:
        print(text, end="")
    say(
        f"Copy {out or 'this'} to /etc/systemd/system/creeplab.service, put secrets as NAME=value "
        f"lines in {secrets_path(file)}, and run: sudo systemctl enable --now creeplab"
    )


@app.command()
def notify(
    context: typer.Context,
    test: Annotated[bool, typer.Option("--test", help="Send a message along each.")] = False,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """List the routes that alarms take. With --test, prove each one and the heartbeat."""
    from daq.monitoring.notify.delivery import Delivery, compose
    from daq.monitoring.notify.heartbeat import heartbeat_url, ping
    from daq.monitoring.notify.routes import read_routes
    from daq.station.config.secrets import shown_variable

    station = open_station(context, config, simulate)
    routes, heartbeat = read_routes(station.config), heartbeat_url(station.config)
    if not (routes or heartbeat):
        raise BadInput(
            "no route is set; put apprise URLs in "
            + shown_variable(station.config.notify.urls_env, "notify.urls_env")
        )
    if not test:
        print("\n".join([*(route.label for route in routes), *["heartbeat"] * bool(heartbeat)]))
        return
    message = compose(station, "test message", ["Alarms will reach you this way."], "info")
    deliveries = {route.label: Delivery(route, message) for route in routes}
    failures = {label: delivery.finish() for label, delivery in deliveries.items()}
    if heartbeat:
        failures["heartbeat"] = ping(heartbeat)
    for label in (label for label, failure in failures.items() if not failure):
        print(f"{label}: sent")
    if causes := [f"{label}: {failure}" for label, failure in failures.items() if failure]:
        raise Failure("; ".join(causes))
