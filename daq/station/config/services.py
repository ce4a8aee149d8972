"""The tables that say how the station runs: alarms, schedule, messages, backups and the like."""

from datetime import date, time
from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveInt

from daq.station.config.fields import Channel, ConfigTable, Duration, Percent, VariableName
from daq.times import parse_duration

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


class AlarmsTable(ConfigTable):
    load_loss_pct: Percent = 2.0
    overload_pct: Percent = 2.0
    silent_scans: PositiveInt = 3
    climate_delay: Duration = parse_duration("1 h")
    stale_after: Duration | None = None  # absent: four scans; two days for imported files
    disk_free_mb: NonNegativeInt = 500
    repeat: Duration = parse_duration("4 h")
    work_time: Duration = parse_duration("2 h")
    dial_check: Duration = parse_duration("7 d")


class ScheduleTable(ConfigTable):
    report_at: time = time(2, 0)
    refit_interval: Duration = parse_duration("1 d")
    fast_scan: Duration = parse_duration("10 s")
    working_days: tuple[Weekday, ...] = ("Mon", "Tue", "Wed", "Thu", "Fri")
    working_day_starts: time = time(8, 0)
    holidays: tuple[date, ...] = ()


Day = Annotated[float, Field(ge=0, le=36_500)]  # counted from the virtual lab's start


class SimulatedFault(ConfigTable):
    channel: Channel
    kind: Literal[
        "dies",
        "reads zero",
        "harmonic",
        "spikes",
        "sticks",
        "slips",
        "noisy",
        "drifts",
        "loses thermistor",
    ]
    day: Day


class SimulatorTable(ConfigTable):
    seed: NonNegativeInt = 1
    always: bool = False  # as if every command had --simulate; the demo sets it
    technician: bool = True  # loads the rigs and re-jacks them
    noise_microstrain: Annotated[float, Field(ge=0, le=100)] = 1.0
    breakdown_day: Day | None = None  # the chambers fail for a day
    faults: tuple[SimulatedFault, ...] = ()


class NotifyTable(ConfigTable):
    urls_env: VariableName = "CREEPLAB_NOTIFY_URLS"
    heartbeat_url_env: VariableName = "CREEPLAB_HEARTBEAT_URL"
    send_report: bool = False


class BackupTable(ConfigTable):
    folder: str | None = None  # absent: `backups` in the data folder
    keep_daily: PositiveInt = 7
    keep_monthly: NonNegativeInt = 12


class SyncTable(ConfigTable):
    url_env: VariableName = "CREEPLAB_SYNC_URL"
    interval: Duration = parse_duration("15 min")


class WebTable(ConfigTable):
    enabled: bool = True
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8750
    password_env: VariableName = "CREEPLAB_WEB_PASSWORD"
    token_env: VariableName = "CREEPLAB_WEB_TOKEN"
    allowed_hosts: tuple[str, ...] = ()  # further names under which browsers reach this machine
