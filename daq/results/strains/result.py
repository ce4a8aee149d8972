"""A test's result, as commands, pages and reports receive it."""

from dataclasses import dataclass
from functools import cached_property

from daq.journal.catalogue import CreepTest
from daq.results.sensors import Raw
from daq.results.strains.means import mean_curves
from daq.results.strains.parts import (
    CompanionResult,
    Finding,
    GaugeResult,
    LoadedResult,
    LoadResult,
    MeanCurves,
    Shrinkage,
)


@dataclass(frozen=True)
class TestResult:
    """Specimens may be read at different times, so each part carries its own `times_us`."""

    __test__ = False  # not a pytest class

    test: CreepTest
    load: LoadResult | None  # None in a test without a loading
    loaded: tuple[LoadedResult, ...]
    companions: tuple[CompanionResult, ...]
    shrinkage: Shrinkage | None  # of the companions together, by the mix's rule
    gaps: tuple[tuple[int, int], ...]  # the readings on either side of each
    findings: tuple[Finding, ...]
    last_us: int | None  # the newest reading behind it
    climate: Raw  # what its chambers' sensors read meanwhile

    @cached_property
    def mean(self) -> MeanCurves:
        """Mean and scatter over the loaded specimens; empty arrays if there are none."""
        return mean_curves(self.loaded, self.companions)

    @property
    def gauges(self) -> list[tuple[str, GaugeResult]]:
        """Every gauge, with its specimen's name."""
        specimens: list[LoadedResult | CompanionResult] = [*self.loaded, *self.companions]
        return [(specimen.name, gauge) for specimen in specimens for gauge in specimen.gauges]

    @property
    def warnings(self) -> list[Finding]:
        """The findings that are not about one gauge."""
        names = {gauge.name for _, gauge in self.gauges}
        return [finding for finding in self.findings if finding.subject not in names]
