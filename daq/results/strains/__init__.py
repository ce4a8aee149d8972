"""From the store's raw readings to each test's strains, for commands, pages and reports alike."""

from daq.results.strains.building import build_result, build_results
from daq.results.strains.parts import Finding
from daq.results.strains.result import TestResult

__all__ = ["Finding", "TestResult", "build_result", "build_results"]
