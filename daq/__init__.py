"""The station: config, store, scans, alarms, jobs, reports, web and command line."""

import sys
from importlib.util import find_spec
from pathlib import Path


def _hiding(package: str) -> Path | None:
    """The file or folder that Python would import in place of our package. Nothing is run."""
    if package in sys.modules:
        origin = getattr(sys.modules[package], "__file__", None)
    else:
        spec = find_spec(package)
        origin = spec and spec.origin
    if not origin:
        return None
    # However creeplab is installed, its packages lie side by side.
    found, ours = Path(origin), Path(__file__).parent.with_name(package)
    if found.parent == ours or found.parent.resolve() == ours.resolve():
        return None
    return found.parent if found.stem == "__init__" else found


def _check_packages() -> None:
    """Our other packages have names that a user may well give to a script."""
    if causes := [
        f"{path} hides creeplab's own package {package!r}. Rename it, say to my_{path.name}."
        for package in ("analysis", "drivers", "simulators")
        if (path := _hiding(package))
    ]:
        raise ImportError(" ".join(causes))


_check_packages()
