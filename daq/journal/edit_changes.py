"""What an edit of the config changes, in words."""

from collections.abc import Iterator
from typing import Any

from daq.journal.catalogue import Catalogue, CreepTest
from daq.journal.catalogue.archived import trimmed
from daq.station.config.lab import Lab
from daq.station.config.renaming import Data


def changed_settings(before: Data, after: Data, place: str = "") -> Iterator[str]:
    for key in {**before, **after}:
        was, now, here = before.get(key), after.get(key), place + key
        whole_section = not place and isinstance(was or now, dict)
        if whole_section or (isinstance(was, dict) and isinstance(now, dict)):
            yield from changed_settings(was or {}, now or {}, f"{here}.")
        elif was is None or now is None:
            yield f"{here} is {'added' if was is None else 'removed'}"
        elif was != now:
            yield f"{here} changes" + _values(key, was, now)


def _values(key: str, was: Any, now: Any) -> str:
    """A secret may have been typed in place of its variable's name."""
    return "" if key.endswith("_env") else f" from {was} to {now}"


def changed_tests(before: Catalogue, after: Catalogue) -> Iterator[str]:
    was, now = ({test.key: test for test in catalogue.tests} for catalogue in (before, after))
    for key, test in was.items():
        if key not in now:
            yield f"test {test.name} is no longer listed"
        elif _is_listed(before, test) and not _is_listed(after, now[key]):
            yield f"test {test.name} takes no more readings; its results are kept"
        elif _description(test) != _description(now[key]):
            yield f"the results of test {test.name} are worked out again, from its start"
    yield from (f"test {test.name} is new" for key, test in now.items() if key not in was)


def _is_listed(catalogue: Catalogue, test: CreepTest) -> bool:
    return any(each.lab is catalogue.versions[-1].lab for each in test.loaded or test.companions)


def _description(test: CreepTest) -> list[Lab]:
    labs = (trimmed(specimen.lab, [specimen.name]) for specimen in test.specimens)
    return [lab.model_copy(update={"station": lab.station.timezone}) for lab in labs]
