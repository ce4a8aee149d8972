"""The ways in which a gauge fails."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from simulators.lab.maths import DAY_S, Values, dice, normal, positive, stream, uniform

FaultKind = Literal[
    "dies",
    "reads zero",
    "harmonic",
    "spikes",
    "sticks",
    "slips",
    "noisy",
    "drifts",
    "loses thermistor",
]
RoughKind = Literal[
    "slips at loading", "jams", "is reversed", "rocks", "is knocked", "thermistor jumps"
]

# Microstrain: a spike, the slip, noise after ten days, drift in ten days.
_SIZES = {"spikes": (80, 400), "slips": (40, 200), "noisy": (10, 30), "drifts": (15, 50)}
_WIRE_KINDS: tuple[FaultKind, ...] = (
    "dies",
    "reads zero",
    "harmonic",
    "spikes",
    "sticks",
    "slips",
    "noisy",
    "drifts",
)
_SPIKE_CHANCE = 0.03
_ROCKING_TENS_OF_DAYS = 2.8
_FADING_HALF_LIFE_S = DAY_S / 4


@dataclass(frozen=True)
class Fault:
    channel: str
    kind: FaultKind | RoughKind
    start: float
    size_microstrain: float = 0.0

    @classmethod
    def draw(cls, seed: int, channel: str, kind: FaultKind, start: float) -> "Fault":
        """A fault of a usual size, of either sign."""
        chance = dice(seed, "fault", channel, kind)
        size = chance.uniform(*_SIZES.get(kind, (0, 0))) * chance.choice((-1, 1))
        return cls(channel, kind, start, size)

    def error_microstrain(self, seed: int, time: Values) -> Values:
        """What it adds to the strain, for the kinds that leave the gauge reading."""
        tens_of_days = positive(time - self.start) / (10 * DAY_S)
        share: Values = 0.0
        if self.kind in ("slips", "slips at loading"):
            share = time >= self.start
        elif self.kind == "drifts":
            share = tens_of_days
        elif self.kind == "rocks":
            share = 1 - positive(1 - tens_of_days / _ROCKING_TENS_OF_DAYS)
        elif self.kind == "is knocked":
            share = (time >= self.start) * 0.5 ** (tens_of_days * 10 * DAY_S / _FADING_HALF_LIFE_S)
        elif self.kind == "noisy":
            share = tens_of_days**0.5 * normal(stream(seed, "noisy"), time)
        elif self.kind == "spikes":
            draw = uniform(stream(seed, "spikes"), time) / _SPIKE_CHANCE
            signed = (draw - 0.5) + 0.5 * ((draw >= 0.5) * 2 - 1)
            share = (time >= self.start) * (draw < 1) * signed
        return self.size_microstrain * share


def random_faults(
    seed: int, specimens: Sequence[Sequence[str]], starts: Sequence[float], paired: bool
) -> list[Fault]:
    """One fault for each start, on the gauges listed per specimen. Each keeps a sound gauge.

    They go to different specimens while there are any, but with `paired` the last two share one.
    """
    chance = dice(seed, "faults")
    spare = [_shuffled(chance, gauges)[1:] for gauges in _shuffled(chance, specimens)]
    pair = spare.pop()[:2] if paired and len(starts) >= 2 else []
    rounds = max(map(len, spare), default=0)
    singles = [gauges[at] for at in range(rounds) for gauges in spare if at < len(gauges)]
    channels = singles[: len(starts) - len(pair)] + pair
    if len(channels) < len(starts):
        raise ValueError(f"{len(starts)} faults would leave a specimen with no sound gauge")
    kinds = _shuffled(chance, _WIRE_KINDS)
    return [
        Fault.draw(seed, channel, kinds[number % len(kinds)], start)
        for number, (channel, start) in enumerate(zip(channels, starts, strict=True))
    ]


def _shuffled(chance: random.Random, items: Sequence) -> list:
    return chance.sample(items, len(items))
