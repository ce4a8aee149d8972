"""The troubles of real rigs, each of which may spoil several channels at once."""

import math
from collections.abc import Sequence
from typing import Literal

from simulators.lab.faults import Fault
from simulators.lab.maths import dice

Trouble = Literal[
    "retensioned",
    "seating",
    "jammed",
    "reversed",
    "rocking",
    "knocked",
    "all drift",
    "thermistor jumps",
    "cell jumps",
    "cell drifts",
    "second step",
]

SECOND_STEP = 1.5  # times the first load


def specimen_faults(
    seed: int, trouble: Trouble, gauges: Sequence[str], start: float
) -> list[Fault]:
    """Sizes are in microstrain, and in degC for a thermistor."""
    chance = dice(seed, "trouble", trouble, gauges[0])
    spread, sign, gauge = chance.uniform, chance.choice((-1, 1)), chance.choice(gauges)
    size = sign * spread(60, 150)
    match trouble:
        case "retensioned":
            return [Fault(each, "slips", start, -spread(900, 1300)) for each in gauges]
        case "all drift":
            return [Fault(each, "drifts", start, size / 8) for each in gauges]
        case "rocking":
            turn = spread(0, math.tau)
            angles = (turn + math.tau * place / len(gauges) for place in range(len(gauges)))
            leans = zip(gauges, map(math.cos, angles), strict=True)
            return [Fault(each, "rocks", start, size * lean) for each, lean in leans]
        case "seating":
            return [Fault(gauge, "slips at loading", start, -spread(80, 250))]
        case "knocked":
            return [Fault(gauge, "is knocked", start, size)]
        case "thermistor jumps":
            return [Fault(gauge, "thermistor jumps", start, size / 6)]
        case "jammed":
            return [Fault(gauge, "jams", start)]
        case "reversed":
            return [Fault(gauge, "is reversed", start)]
    raise ValueError(f"{trouble} is a trouble of a rig, not of a specimen")


def cell_faults(trouble: Trouble, channel: str, start: float, force_kn: float) -> list[Fault]:
    """The cell reads 3 % too much: at once, or after 90 days."""
    if trouble == "cell jumps":
        return [Fault(channel, "slips", start, 0.03 * force_kn)]
    if trouble == "cell drifts":
        return [Fault(channel, "drifts", start, 0.03 * force_kn / 9)]
    if trouble == "second step":
        return []
    raise ValueError(f"{trouble} is a trouble of a specimen, not of a rig")
