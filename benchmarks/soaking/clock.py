"""The lab's true time. Every process works it out from the system's steady clock."""

import time

from simulators.lab.scenario import LOADED

FIRST_S = LOADED - 2 * 3600


def true_time_s(begun_s: float, speed: float) -> float:
    return FIRST_S + speed * (time.monotonic() - begun_s)
