"""Gauges that ought to move together, with all that is known of why they might move."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from analysis.reduction import limits
from analysis.reduction.signals import Flags, Floats, Indices, known, median_of_known


@dataclass(frozen=True)
class Group:
    """The gauges of the loaded specimens in one rig, or of their companions, on one time base."""

    days: Floats
    strain: Floats
    specimen: Indices  # which specimen each gauge is on; they go round it in order
    noise: Floats  # each gauge's standard deviation, in blocks of `block_size` readings
    loading: tuple[int, int] | None = None  # the last column before it, the first at full load
    load: Floats | None = None  # force over its first value, where a cell gives it
    load_changes: Floats = field(default_factory=lambda: np.empty(0))  # known ones, in `days`
    area_mm2: Floats | None = None  # under each gauge
    shrinkage: Floats | None = None  # of the companions, without holes
    temperature_c: Floats | None = None
    microstrain_per_c: float = 0.0  # what the correction for temperature took off
    replaced: tuple[tuple[int, int], ...] = ()  # a gauge, and the new one's first column
    shrinkage_end: int | None = None  # from this column on no companion is read, and it is level

    @property
    def specimens(self) -> list[Indices]:
        return [np.flatnonzero(self.specimen == number) for number in np.unique(self.specimen)]

    def siblings(self, gauge: int) -> Indices:
        same = np.flatnonzero(self.specimen == self.specimen[gauge])
        return same[same != gauge]

    def noise_at(self, gauge: int | slice, columns: Indices) -> Floats:
        blocks = np.minimum(columns // block_size(len(self.days)), self.noise.shape[1] - 1)
        return self._most_noise[gauge][..., blocks]

    @cached_property
    def _most_noise(self) -> Floats:
        """A block's estimate is rough, and limits must not dip with it."""
        padded = np.pad(self.noise, ((0, 0), (1, 1)), mode="edge")
        usual = np.fmax(self.noise, median_of_known(self.noise.T)[:, None])
        return np.fmax(np.fmax(padded[:, :-2], padded[:, 2:]), usual)

    def spans_loading(self, before: Indices, after: Indices) -> Flags:
        """There a slip cannot be told from bending."""
        datum, full = self.loading or (len(self.days), 0)
        return (before < full) & (after > datum)

    def net(self, columns: Indices | slice) -> Floats:
        """The strain from load: the part that bending shares out unevenly."""
        return self.strain[:, columns] - (0 if self.shrinkage is None else self.shrinkage[columns])

    @cached_property
    def elastic(self) -> float:
        """The typical step at loading; 0 where there is none."""
        datum, full = self.loading or (-1, 0)
        if datum < 0 or full >= len(self.days):
            return 0.0
        typical = _typical(self.strain[:, full] - self.strain[:, datum])
        return typical if typical > limits.LEAST_MOVEMENT else 0.0

    @cached_property
    def shown_gains(self) -> Floats:
        """Each gauge's step at loading over the typical one; NaN if it saw too little of it."""
        gains = np.full(len(self.strain), np.nan)
        datum, full = self.loading or (-1, 0)
        for gauge, strain in enumerate(self.strain if self.elastic else ()):
            at = known(strain)
            before, after = np.searchsorted(at, [datum + 1, full])
            if before:
                # One that was lost on the way has shown its gain up to there.
                steps = np.diff(self.net(at[[before - 1, min(after, len(at) - 1)]]))[:, 0]
                if (typical := _typical(steps)) > limits.CLEARLY * self.elastic:
                    gains[gauge] = steps[gauge] / typical
        return gains

    @cached_property
    def gains(self) -> Floats:
        return np.nan_to_num(self.shown_gains, nan=1.0)


def block_size(readings: int) -> int:
    return int(np.clip(readings // 16, 16, 64))


def is_plane(moves: Floats, size: float) -> bool:
    """Whether a specimen's gauges rule out that one of them is wrong by `size`.

    Any three fit a plane section, so it takes four.
    """
    count = len(moves)
    if count < 4 or np.isnan(moves).any():
        return False
    waves = np.fft.fft(moves)
    waves[[0, 1, -1]] = 0  # the axial strain and the bending
    warp = np.abs(np.fft.ifft(waves)).max() * count / (count - 3)
    return bool(warp < limits.CLEARLY * abs(size))


def _typical(steps: Floats) -> float:
    return float(median_of_known(np.abs(steps)[:, None])[0])
