"""Bringing logger files into the store, and drafting a config from one."""

from daq.acquisition.imports.draft import draft_config
from daq.acquisition.imports.importer import FileOutcome, ImportOptions, import_files

__all__ = ["FileOutcome", "ImportOptions", "draft_config", "import_files"]
