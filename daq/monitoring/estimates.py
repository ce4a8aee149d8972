"""What the screening has found about a rig's force, kept for the daemon and the status."""

from dataclasses import asdict, dataclass

from daq.journal.catalogue import Loading
from daq.station import Station
from daq.times import EARLIEST_US

_STATE_KEY = "estimates"


@dataclass(frozen=True)
class Estimate:
    # Up to here the screening raises the load alarms; from here on, each scan's review does.
    handover_us: int = EARLIEST_US
    drifts_us: tuple[tuple[int, int | None], ...] = ()
    time_us: int | None = None  # of the newest force, if that is an estimate
    force_kn: float | None = None
    crossing_us: int | None = None
    judged_us: int | None = None  # how far the screening has got, while it has not handed over


def read_estimates(station: Station) -> dict[int, Estimate]:
    """By the id of the loading's entry."""
    return {
        int(key): Estimate(**held | {"drifts_us": tuple(map(tuple, held["drifts_us"]))})
        for key, held in station.store.state.get(_STATE_KEY, {}).items()
    }


def keep_estimate(station: Station, loading: Loading, estimate: Estimate) -> None:
    held = read_estimates(station)
    if held.get(loading.load.id, Estimate()) != estimate:
        held[loading.load.id] = estimate
        station.store.state.set(_STATE_KEY, {key: asdict(each) for key, each in held.items()})
