"""Specimens, and the spring rigs that lose load as their stack shortens."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.lab.chamber import Chamber
from simulators.lab.concrete import RETARDATION_DAYS, Concrete
from simulators.lab.maths import DAY_S, Values

USUAL_STRESS_RATIO = 0.35

_SWELLING_MICROSTRAIN_PER_PCT = 1.0
_STEP_GROWTH = 0.2  # straight lines between such steps stay within 0.05 % of the curve


@dataclass(frozen=True)
class Specimen:
    name: str
    mix: str
    concrete: Concrete
    cast: float
    area_mm2: float
    chamber: Chamber = field(default_factory=Chamber)
    since: float = -math.inf  # when it is in its rig
    until: float = math.inf

    @property
    def sealed(self) -> bool:
        return not self.concrete.drying_microstrain

    def age_days(self, time: Values) -> Values:
        return (time - self.cast) / DAY_S

    def free_microstrain(self, time: Values) -> Values:
        """Shortening with no load, heat apart: shrinkage, less swelling in a damp spell."""
        shrinkage = self.concrete.shrinkage_microstrain(self.age_days(time))
        if self.sealed:
            return shrinkage
        damp_pct = self.chamber.rh_excess_pct(time, 3 * DAY_S)
        return shrinkage - _SWELLING_MICROSTRAIN_PER_PCT * damp_pct


class Action(NamedTuple):
    """The jack sets the force, and the nuts are locked again."""

    time: float
    force_kn: float


class _State(NamedTuple):
    time: float
    values: NDArray[np.float64]  # the force, then each specimen's strain under load
    pending: NDArray[np.float64]  # see `Concrete.creep`; a row for each specimen


class Rig:
    """The history is worked out as far as it is asked for, in steps that grow after each action.

    A value depends only on earlier actions, and never on what was asked before.
    """

    def __init__(self, specimens: Sequence[Specimen], stiffness_ratio: float = 0.1) -> None:
        self.specimens = tuple(specimens)
        self.stiffness_ratio = stiffness_ratio  # of the springs to the stack; 0 holds the force
        self._forget()

    def _forget(self) -> None:
        self.actions: list[Action] = []
        self._states: list[_State] = []  # since the last action
        self._bearing = np.zeros(len(self.specimens))  # MPa per kN since then
        self._starts: list[float] = []
        self._lines: list[list[list[float]]] = []  # per step and column: value, slope
        self._table: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None

    def stack(self, time: float) -> list[Specimen]:
        return [specimen for specimen in self.specimens if specimen.since <= time < specimen.until]

    def usual_force_kn(self, time: float) -> float:
        """35 % of what the weakest specimen could bear; 100 kN for an empty rig."""
        strengths_n = (
            one.concrete.strength_mpa(one.age_days(time)) * one.area_mm2 for one in self.stack(time)
        )
        return min(
            (float(f"{USUAL_STRESS_RATIO * n / 1000:.3g}") for n in strengths_n), default=100
        )

    def follow(self, actions: Sequence[Action]) -> None:
        """Make these, in time order, the whole list of actions."""
        if list(actions[: len(self.actions)]) != self.actions:
            self._forget()
        for action in actions[len(self.actions) :]:
            self.jack(*action)

    def jack(self, time: float, force_kn: float) -> None:
        """Add an action, no earlier than the last."""
        if self.actions:
            if time < self.actions[-1].time:
                raise ValueError("actions must be given in time order")
            self._reach(time)
            surplus = len(self._starts) - bisect_right(self._starts, time)
            before = self._step(self._states[-2 - surplus], time)
            kept = len(self._starts) - surplus
            del self._starts[kept:], self._lines[kept:]
        else:
            count = len(self.specimens)
            before = _State(time, np.zeros(count + 1), np.zeros((count, len(RETARDATION_DAYS))))
        self.actions.append(Action(time, force_kn))
        self._states = [self._jacked(before, force_kn)]
        self._table = None

    def force_kn(self, time: Values) -> Values:
        return self._value(0, time)

    def load_microstrain(self, position: int, time: Values) -> Values:
        """Elastic plus creep strain of `specimens[position]`."""
        return self._value(position + 1, time)

    def falls_to(self, force_kn: float, until: float) -> float | None:
        """When, between the last action and `until`, the force first drops below `force_kn`."""
        number = 0
        while self.actions and (state := self._states[number]).time <= until:
            self._reach(state.time)
            number += 1
            after = self._states[number]
            surplus_kn, left_kn = state.values[0] - force_kn, after.values[0] - force_kn
            if surplus_kn < 0:
                return state.time
            if left_kn < 0:
                time = state.time + (after.time - state.time) * surplus_kn / (surplus_kn - left_kn)
                return float(time) if time <= until else None
        return None

    def _value(self, column: int, time: Values) -> Values:
        if isinstance(time, np.ndarray):
            return self._values(column, time)
        if not self.actions or time < self.actions[0].time:
            return 0.0
        self._reach(time)
        index = bisect_right(self._starts, time) - 1
        value, slope = self._lines[index][column]
        return value + slope * (time - self._starts[index])

    def _values(self, column: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        if not self.actions or not len(times):
            return np.zeros(len(times))
        self._reach(max(float(times.max()), self.actions[-1].time))
        if self._table is None:
            self._table = np.array(self._starts), np.array(self._lines).transpose(1, 2, 0)
        starts, (values, slopes) = self._table[0], self._table[1][column]
        index = np.searchsorted(starts, times, "right") - 1
        return np.where(index < 0, 0.0, values[index] + slopes[index] * (times - starts[index]))

    def _reach(self, time: float) -> None:
        while (last := self._states[-1]).time <= time:
            step_s = min(max(1.0, _STEP_GROWTH * (last.time - self.actions[-1].time)), DAY_S)
            new = self._step(last, last.time + step_s)
            slopes = (new.values - last.values) / step_s
            self._states.append(new)
            self._starts.append(last.time)
            self._lines.append(np.array([last.values, slopes]).T.tolist())
            self._table = None

    def _jacked(self, state: _State, force_kn: float) -> _State:
        old_mpa = state.values[0] * self._bearing
        stack = self.stack(state.time)
        self._bearing = np.array([1000 / one.area_mm2 * (one in stack) for one in self.specimens])
        change_mpa = force_kn * self._bearing - old_mpa
        elastic = [
            one.concrete.elastic_compliance(one.age_days(state.time)) for one in self.specimens
        ]
        values = np.array([force_kn, *(state.values[1:] + change_mpa * elastic)])
        return _State(state.time, values, state.pending + change_mpa[:, None])

    def _step(self, state: _State, end: float) -> _State:
        """Creep at the old force, plus the springs' loss as one change in mid-step."""
        days, force_kn = (end - state.time) / DAY_S, float(state.values[0])
        creep, per_kn, shrinkage, elastic = np.zeros((4, len(self.specimens)))
        for at, (one, mpa) in enumerate(zip(self.specimens, self._bearing.tolist(), strict=True)):
            age_days = one.age_days(state.time)
            creep[at] = one.concrete.creep(age_days, days, force_kn * mpa, state.pending[at])
            if mpa and force_kn:
                per_kn[at] = mpa * one.concrete.compliance(age_days + days / 2, days / 2)
                shrinkage[at] = one.free_microstrain(end) - one.free_microstrain(state.time)
                elastic[at] = mpa * 1e6 / one.concrete.e28_mpa
        change_kn = 0.0
        if elastic.any():
            spring = self.stiffness_ratio / elastic.sum()  # kN per microstrain of the stack
            shortening = (creep + shrinkage) @ (elastic > 0)
            change_kn = max(-force_kn, -spring * shortening / (1 + spring * per_kn.sum()))
        fade = np.exp(-days / 2 / RETARDATION_DAYS)
        pending = (state.pending * fade + change_kn * self._bearing[:, None]) * fade
        changes = np.array([change_kn, *(creep + change_kn * per_kn)])
        return _State(end, state.values + changes, pending)
