"""The columns that came after `schema.sql`, added to new and existing tables alike.

They may be NULL, so the format stays the same, and stations with an older creeplab go on syncing.
"""

import psycopg

from daq.errors import Failure

_ADDED = (
    ("strains", "doubt", "text"),
    ("shrinkage", "doubt", "text"),
    ("shrinkage", "note", "text"),
    ("forecasts", "doubt", "text"),
    ("recovery", "doubt", "text"),
    ("gauges", "verdict", "text"),
    ("gauges", "size_microstrain", "double precision"),
    ("gauges", "effect_microstrain", "double precision"),
    ("gauges", "effect_pct", "double precision"),
)


def add_missing_columns(connection: psycopg.Connection) -> None:
    """Only the tables' owner may alter them, so nothing is altered without need."""
    held = connection.execute(
        "SELECT relname::text, attname::text FROM pg_attribute "
        "JOIN pg_class ON pg_class.oid = attrelid WHERE relnamespace = 'creeplab'::regnamespace"
    ).fetchall()
    for table, column, kind in _ADDED:
        if (table, column) not in held:
            try:
                connection.execute(f"ALTER TABLE creeplab.{table} ADD COLUMN {column} {kind}")
            except psycopg.errors.InsufficientPrivilege:
                raise Failure(
                    f"the PostgreSQL table {table} lacks the new column {column}; "
                    "sync once as the tables' owner"
                ) from None
