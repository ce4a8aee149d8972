"""Mirroring a station into PostgreSQL. docs/postgresql.md describes the tables."""

from daq.export.postgres.job import sync_station

__all__ = ["sync_station"]
