"""Keeping a process that runs for a year small. Only glibc needs these, and only it has them."""

import ctypes
import sys
from contextlib import suppress
from functools import cache

_M_ARENA_MAX = -8  # glibc's malloc.h


def share_one_heap() -> None:
    """Each thread would otherwise hold on to the most memory that it ever used."""
    _call("mallopt", _M_ARENA_MAX, 1)


def give_back_free_memory() -> None:
    """What a catch-up or a review of the whole history needed once would otherwise stay taken."""
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            getattr(_c_library(), name)(*arguments)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)
