"""The station's `config.toml`."""

from daq.station.config.loading import load_config
from daq.station.config.model import Config

__all__ = ["Config", "load_config"]
