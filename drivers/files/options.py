"""What a user can tell the readers when a file does not say it."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ReadOptions:
    """Each setting that is None is worked out from the file, or asked for if it cannot be."""

    decimal: Literal[".", ","] | None = None
    encoding: str | None = None  # a Python codec, such as "cp1251"
    sheet: str | None = None  # of a workbook, by name
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    year: int | None = None  # of the first row, for arrays that record none
    array: int | None = None  # the one array ID to read from a mixed-array file
    repeated_hour: Literal["first", "second"] | None = None  # for `in_zone`, not the readers
