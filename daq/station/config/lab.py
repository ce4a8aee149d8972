"""The tables that describe what is being tested: mixes, specimens, rigs and their sensors."""

import math
from datetime import datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from analysis.concrete import Concrete
from daq.station.config.fields import Band, Channel, ConfigTable, Duration, Moment, Name, Percent
from daq.times import parse_duration
from drivers.columns import check_timezone

Exposure = Literal["drying", "sealed"]
GAUGE_FACTORS = ("gauge_factor", "batch_factor")  # those that the journal can change


class StationTable(ConfigTable):
    name: Name
    timezone: Annotated[str, AfterValidator(check_timezone)]
    data_dir: str = "data"
    scan_interval: Duration = parse_duration("15 min")
    units: Literal["si", "us"] = "si"


class AnalysisTable(ConfigTable):
    forecast_target_pct: Percent = 15.0
    # The lab's own choices when separating strains.
    companion_tolerance_pct: Percent = 15.0
    stress_ratio_limit: Annotated[float, Field(gt=0, le=1)] = 0.4


class Chamber(ConfigTable):
    sensor: Channel | None = None
    temperature_c: Band | None = None
    rh_pct: Band | None = None


class GaugeType(ConfigTable):
    gauge_factor: PositiveFloat | None = None  # microstrain per digit
    batch_factor: PositiveFloat = 1.0
    expansion_microstrain_per_c: float = 12.2  # of the wire
    range_hz: Band | None = None
    standoff_mm: float = 0.0  # of the wire from the surface; negative when embedded
    # Steinhart-Hart constants; the default is the common 3 kilohm type (YSI 44005).
    thermistor: tuple[float, float, float] = (1.4051e-3, 2.369e-4, 1.019e-7)
    # For channels that report strain: vibrating-wire readouts count shortening as negative.
    shortening: Literal["negative", "positive"] = "negative"

    @property
    def factors(self) -> list[float | None]:
        return [getattr(self, name) for name in GAUGE_FACTORS]


class HandGauge(ConfigTable):
    """A Whittemore or DEMEC gauge, or a length comparator."""

    gauge_length_mm: PositiveFloat | None = None
    mm_per_division: PositiveFloat | None = None
    microstrain_per_division: PositiveFloat | None = None
    bar_expansion_microstrain_per_c: float | None = None  # absent: the same as the concrete
    rises_with_length: bool = True

    @model_validator(mode="after")
    def _has_scale(self) -> Self:
        if not (self.microstrain_per_division or (self.gauge_length_mm and self.mm_per_division)):
            raise ValueError(
                "give microstrain_per_division, or gauge_length_mm and mm_per_division"
            )
        return self

    @property
    def scale_microstrain(self) -> float:
        """Of one division, however it was given."""
        if self.microstrain_per_division:
            return self.microstrain_per_division
        assert self.mm_per_division and self.gauge_length_mm
        return 1e6 * self.mm_per_division / self.gauge_length_mm


class Mix(Concrete):
    cast: Moment | None = None
    expansion_microstrain_per_c: float = 10.0
    companions: str = "mean"  # "mean", "highest" or a companion's name
    forecast_target_pct: Percent | None = None
    details: dict[str, str] = {}  # noqa: RUF012  # free text for the test report


class LoadCell(ConfigTable):
    """A bridge cell, a channel that reports kN, or the wires of a vibrating-wire cell."""

    channel: Channel | None = None
    kn_per_mv_v: float | None = None
    zero_mv_v: float = 0.0
    channels: tuple[Channel, ...] = ()
    kn_per_digit: float | None = None
    zero_digits: float | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.channel) == bool(self.channels):
            raise ValueError("give either channel, or channels for a vibrating-wire cell")
        if 0 in (self.kn_per_mv_v, self.kn_per_digit):
            raise ValueError("a load cell's factor cannot be 0")
        if (self.channels or self.kn_per_digit) and None in (self.kn_per_digit, self.zero_digits):
            raise ValueError("a vibrating-wire cell needs kn_per_digit and zero_digits")
        if self.kn_per_digit and self.kn_per_mv_v:
            raise ValueError("give kn_per_mv_v or kn_per_digit, not both")
        return self

    @property
    def all_channels(self) -> tuple[str, ...]:
        return (self.channel,) if self.channel else self.channels

    @property
    def quantities(self) -> tuple[str, ...]:
        """What its channels may carry, best first."""
        if self.kn_per_digit:
            return ("frequency_hz", "digits")
        return ("bridge_mv_v",) if self.kn_per_mv_v else ("force_kn",)


class Rig(ConfigTable):
    chamber: str | None = None
    load_cell: LoadCell | None = None
    spring_kn_per_mm: NonNegativeFloat | None = None  # of all its springs together


class SpecimenTable(ConfigTable):
    mix: str
    rig: str | None = None
    chamber: str | None = None
    diameter_mm: PositiveFloat | None = None
    width_mm: PositiveFloat | None = None  # of a square prism
    length_mm: PositiveFloat | None = None
    exposure: Exposure = "drying"
    gauge_type: str | None = None
    gauges: tuple[Channel, ...] = ()
    hand_gauge: str | None = None
    # When its gauges were on it. Needed only while two specimens in the file share a channel.
    since: Moment | None = None
    until: Moment | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.diameter_mm and self.width_mm:
            raise ValueError("give diameter_mm (a cylinder) or width_mm (a prism), not both")
        if self.rig and not (self.diameter_mm or self.width_mm):
            raise ValueError("a loaded specimen needs diameter_mm, or width_mm for a prism")
        if self.gauges and not self.gauge_type:
            raise ValueError("gauge_type is required where there are gauges")
        return self

    @property
    def area_mm2(self) -> float | None:
        if self.diameter_mm:
            return math.pi * self.diameter_mm**2 / 4
        return self.width_mm and self.width_mm**2


class Lab(ConfigTable):
    """The part of a config that results depend on. Old configs are read back as this alone."""

    station: StationTable
    analysis: AnalysisTable = AnalysisTable()
    chambers: dict[Name, Chamber] = {}  # noqa: RUF012
    gauge_types: dict[Name, GaugeType] = {}  # noqa: RUF012
    hand_gauges: dict[Name, HandGauge] = {}  # noqa: RUF012
    mixes: dict[Name, Mix] = {}  # noqa: RUF012
    rigs: dict[Name, Rig] = {}  # noqa: RUF012
    specimens: dict[Name, SpecimenTable] = {}  # noqa: RUF012

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.station.timezone)

    def aware(self, time: datetime | None) -> datetime | None:
        """A time from the config; written without an offset it is in the station's zone."""
        return time if time is None or time.tzinfo else time.replace(tzinfo=self.zone)

    def chamber_of(self, specimen: str) -> str | None:
        """Its own, else its rig's, else that of its mix's rigs, else the only one."""
        setup = self.specimens[specimen]
        kin = [setup, *(other for other in self.specimens.values() if other.mix == setup.mix)]
        named = (one.chamber or (one.rig and self.rigs[one.rig].chamber) for one in kin)
        only = next(iter(self.chambers)) if len(self.chambers) == 1 else None
        return next(filter(None, named), only)

    def chamber_sensor_of(self, specimen: str) -> str | None:
        chamber = self.chamber_of(specimen)
        return self.chambers[chamber].sensor if chamber else None

    def hand_gauge_of(self, specimen: str) -> HandGauge | None:
        return self.hand_gauges.get(self.specimens[specimen].hand_gauge or "")

    def rig_channels(self, rig: str) -> set[str]:
        """Every channel behind a rig's results: its cell, specimens, companions and chamber."""
        mixes = {setup.mix for setup in self.specimens.values() if setup.rig == rig}
        cell, chamber = self.rigs[rig].load_cell, self.rigs[rig].chamber
        channels = set(cell.all_channels if cell else ())
        for setup in self.specimens.values():
            if setup.rig == rig or (setup.rig is None and setup.mix in mixes):
                channels.update(setup.gauges)
        if chamber and (sensor := self.chambers[chamber].sensor):
            channels.add(sensor)
        return channels

    def used_channels(self) -> set[str]:
        cells = [rig.load_cell for rig in self.rigs.values() if rig.load_cell]
        return {
            *(gauge for setup in self.specimens.values() for gauge in setup.gauges),
            *(channel for cell in cells for channel in cell.all_channels),
            *(chamber.sensor for chamber in self.chambers.values() if chamber.sensor),
        }
