"""A gauge's noise: white, or as untidy as that of real records."""

import math

from simulators.lab.maths import DAY_S, HOUR_S, Values, dice, maths_for, normal, stream, uniform

_BURST_S = 6 * HOUR_S
_BURST_CHANCE = 0.2
_BURST_FACTOR = 5.0
_TAIL_CHANCE = 0.01
_TAIL_FACTOR = 3.0
_WANDER_DAYS = (1.0, 6.0, 40.0)


class RoughNoise:
    """In units of the white noise. Bursts, and half of their noise, are the multiplexer's."""

    def __init__(self, seed: int, channel: str) -> None:
        self._shared = stream(seed, "multiplexer", channel.partition(":")[0])
        self._own = stream(seed, "rough", channel)
        spread = dice(seed, "wander", channel).uniform
        self._waves = [(days * spread(0.7, 1.4), spread(0, math.tau)) for days in _WANDER_DAYS]

    def at(self, time: Values) -> Values:
        """What it adds to the white noise."""
        burst = uniform(self._shared, time // _BURST_S) < _BURST_CHANCE
        hum = (normal(self._shared ^ 1, time) + normal(self._own, time)) / 2**0.5
        tail = (uniform(self._own ^ 1, time) < _TAIL_CHANCE) * normal(self._own ^ 2, time)
        sin = maths_for(time).sin
        wander = sum(sin(math.tau * time / DAY_S / days + turn) for days, turn in self._waves)
        return _BURST_FACTOR * burst * hum + _TAIL_FACTOR * tail + 0.7 * wander
