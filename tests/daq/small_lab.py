"""A small virtual lab, imported and loaded, for tests of what leaves a station."""

import csv
from datetime import UTC, datetime

from daq.acquisition.imports import ImportOptions, import_files
from daq.journal import entries
from daq.station import Station
from daq.times import utc_now
from simulators.lab import Scenario, write_lab


def make_lab(folder, edit=lambda text: text, simulate=False, **scenario):
    """Mixes M1 and M2 on rigs R1 and R2, read every four hours for ten days."""
    run = write_lab(folder, Scenario(**{"days": 10, "scan_minutes": 240, "gaps": 0, **scenario}))
    config = folder / "config.toml"
    config.write_text(edit(config.read_text("utf-8")), "utf-8")
    end = datetime.fromtimestamp(run.times[-1], UTC)
    with Station.open(folder, simulate=simulate, clock=lambda: max(utc_now(), end)) as station:
        import_files(station, [folder / "logger.dat"], ImportOptions("AB"))
        for row in csv.DictReader((folder / "journal.csv").read_text("utf-8").splitlines()):
            force = [] if row["kind"] == "unload" else [float(row["kn"])]
            log = getattr(entries, f"log_{row['kind']}")
            log(station, row["rig"], datetime.fromisoformat(row["time"]), "AB", *force)
    return folder
