"""Fits and forecasts of the station's tests, kept night by night. `latest` reads them back."""

from daq.results.fits.job import refit

__all__ = ["refit"]
