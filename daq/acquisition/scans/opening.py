"""Who may talk to the instruments, and which ones: the real or the emulated."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from filelock import FileLock

from daq.acquisition.scans.instruments import Instruments
from daq.acquisition.scans.scanner import Scanner
from daq.station import Station


def instrument_lock(station: Station) -> FileLock:
    """Held by whoever has the ports open. The system frees it if that process dies."""
    return FileLock(station.folder / "instruments.lock", thread_local=False)


@contextmanager
def open_instruments(station: Station) -> Iterator[Instruments]:
    with ExitStack() as stack:
        wanted = station.config.instruments
        if station.simulated:
            from daq.simulation import emulated_instruments

            wanted = stack.enter_context(emulated_instruments(station))
        instruments = Instruments(station, wanted)
        stack.callback(instruments.close)
        yield instruments


@contextmanager
def open_scanner(station: Station) -> Iterator[Scanner]:
    """A scanner for a caller that holds the instrument lock, or has the station to itself."""
    with open_instruments(station) as instruments:
        yield Scanner(station, instruments)
