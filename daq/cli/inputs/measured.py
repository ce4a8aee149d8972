"""Files of measurements, and of what is known of their concretes, for `creeplab compare`."""

import re
from pathlib import Path

from analysis.comparison import Measured
from analysis.comparison.series import loaded_curves, without_repeats
from analysis.concrete import Concrete
from analysis.fitting import Curve
from analysis.units import MPA_PER_PSI
from daq.cli.inputs.curves import read_curves, with_zero
from daq.cli.inputs.info import CurveInfo, Warn, read_info
from daq.cli.inputs.strains import separate_file
from daq.errors import BadInput
from drivers.files import ReadOptions, read_table, table_columns


def read_measured(
    path: Path, common: Concrete, info: Path | None, options: ReadOptions, warn: Warn
) -> list[Measured]:
    """The curves of a table of curves or of strains. `info` overrides `common` for each one."""
    records = read_info(info, options, warn, is_strict=True) if info else {}

    def known(name: str) -> CurveInfo:
        if info and name not in records:
            warn(f"{info}: no row for {name!r}")
        own = records.setdefault(name, CurveInfo())
        return CurveInfo(
            common.updated(**own.concrete.model_dump(exclude_none=True)), own.zero_at_days
        )

    if "total_microstrain" not in table_columns(path, options):
        units = _units(path, options)
        return [
            _in_si(path, curve, known(curve.name), units.get((curve.name, curve.kind), ""))
            for curve in read_curves(path, options)
        ]
    separation = separate_file(path, options)
    for note in separation.notes:
        warn(f"{path}: {note}")
    curves = []
    for (series, specimen), rows in separation.table.groupby(["series", "specimen"], sort=False):
        curves += loaded_curves(f"{series} {specimen}".strip(), rows, known(series).concrete)
    return without_repeats(curves)


def _units(path: Path, options: ReadOptions) -> dict[tuple[str, str], str]:
    table = read_table(path, text=["curve", "kind"], optional_text=["unit"], options=options)
    stated = table.reindex(columns=["curve", "kind", "unit"], fill_value="").to_numpy()
    return {(name, kind.lower()): unit for name, kind, unit in stated if unit}


def _in_si(path: Path, curve: Curve, info: CurveInfo, unit: str) -> Measured:
    """Models need the values' unit, which a fit does not."""
    plain = re.sub(r"^(microstrains?|[uµμ][eε]|1e-0?6|10\^-6)", "ue", unit.lower().replace(" ", ""))
    scales = {"": 1.0, "ue": 1.0}
    if curve.kind != "shrinkage":
        scales = {"": 1.0, "ue/mpa": 1.0, "ue/psi": 1 / MPA_PER_PSI}
        if info.concrete.stress_mpa:
            scales["ue"] = 1 / info.concrete.stress_mpa
    if plain not in scales:
        raise BadInput(
            f"{path}: curve {curve.name!r} is in {unit!r}. Shrinkage must be in microstrain, and "
            "the others in microstrain/MPa, microstrain/psi, or microstrain with a stress_mpa"
        )
    scaled = Curve(curve.name, curve.kind, curve.days, curve.values * scales[plain])
    return Measured(with_zero(scaled, info), info.concrete)
