"""Telling a disk from the empty folder in which it should be mounted."""

import os
from contextlib import suppress
from pathlib import Path

FSTAB = Path("/etc/fstab")  # where there is none, only the other signs count


def nearest_existing(path: Path) -> Path:
    return next((folder for folder in (path, *path.parents) if folder.exists()), path)


def unmounted_disk(path: Path) -> Path | None:
    """The mount point above `path`, if the system lists one that has nothing mounted."""
    path = path.resolve()
    with suppress(OSError):
        for line in FSTAB.read_text("utf-8", "replace").splitlines():
            if len(cells := line.partition("#")[0].split()) > 1:
                point = Path(cells[1].replace("\\040", " "))
                if path.is_relative_to(point) and not os.path.ismount(point):
                    return point
    return None


def empty_above(path: Path) -> Path | None:
    """The empty folder in which `path` would have to be made: so looks a bare mount point."""
    above = nearest_existing(path)
    bare = above != path and above.is_dir() and not os.path.ismount(above)
    return above if bare and not any(above.iterdir()) else None
