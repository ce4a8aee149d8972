"""Grouping loaded specimens and their companions into tests."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from daq.journal.catalogue.lineage import ConfigVersion, Identity, follow, identity, stated_span_us
from daq.journal.catalogue.loadings import Traced, describe
from daq.journal.catalogue.parts import CreepTest, Specimen
from daq.station.config.lab import Lab
from daq.station.store.names import Names
from daq.times import EARLIEST_US, LATEST_US


def group_tests(
    versions: Sequence[ConfigVersion], traced: Sequence[Traced], names: Names
) -> list[CreepTest]:
    loaded = {identity(one.lab, one.name) for each in traced for one in each.loading.specimens}
    tests = [test for each in traced for test in _loaded_tests(versions, each, loaded)]
    used = loaded | {identity(one.lab, one.name) for test in tests for one in test.companions}
    tests += _unloaded_tests(versions, tests, used)
    tests = [replace(test, key=_key(test, names)) for test in tests]
    return _named([_after_predecessors(test, tests) for test in tests])


def _key(test: CreepTest, names: Names) -> str:
    """Of the first names, so that its refits and its rows in PostgreSQL stay its own."""
    key = f"{names.first('mix', test.mix_name)}/{test.exposure}"
    if loading := test.loading:
        key += f"/{names.first('rig', loading.rig)}/{loading.load.id}"
    return key


def _companions(lab: Lab, group: tuple[str, str], taken: set[Identity]) -> list[str]:
    return [
        name
        for name, setup in lab.specimens.items()
        if not setup.rig and (setup.mix, setup.exposure) == group
        if identity(lab, name) not in taken
    ]


def _loaded_tests(
    versions: Sequence[ConfigVersion], traced: Traced, loaded: set[Identity]
) -> Iterator[CreepTest]:
    loading = traced.loading
    groups: dict[tuple[str, str], list[Specimen]] = {}
    for specimen in loading.specimens:
        groups.setdefault((specimen.setup.mix, specimen.setup.exposure), []).append(specimen)
    for group, specimens in groups.items():
        last = max(traced.members[specimen.name] for specimen in specimens)

        def select(lab: Lab, group: tuple[str, str] = group) -> list[str]:
            spans = {name: stated_span_us(lab, name) for name in _companions(lab, group, loaded)}
            return [name for name, span in spans.items() if span[0] <= loading.start_us <= span[1]]

        # A companion that was forgotten may be added as long as the test's specimens are listed.
        members = follow(versions, range(last + 1), select, last)
        companions = tuple(
            describe(versions, name, _last_same(versions, name, at), loading.load, loading.unload)
            for name, at in members.items()
        )
        yield CreepTest("", "", *group, loading, tuple(specimens), companions, versions[last].lab)


def _last_same(versions: Sequence[ConfigVersion], name: str, at: int) -> int:
    """A companion may stay, unchanged, after its test's loaded specimens have left."""
    first = describe(versions, name, at)
    for index in range(at + 1, len(versions)):
        if name not in versions[index].lab.specimens:
            break
        later = describe(versions, name, index)
        if (later.setup, later.mix, later.gauge_type) != (first.setup, first.mix, first.gauge_type):
            break
        at = index
    return at


def _unloaded_tests(
    versions: Sequence[ConfigVersion], tests: Sequence[CreepTest], used: set[Identity]
) -> list[CreepTest]:
    """Companions that serve no loading: shrinkage tests, and tests yet to be loaded."""
    groups = dict.fromkeys(
        (setup.mix, setup.exposure) for one in versions for setup in one.lab.specimens.values()
    )
    served = {(test.mix_name, test.exposure) for test in tests}
    found = []
    for group in groups:

        def select(lab: Lab, group: tuple[str, str] = group) -> list[str]:
            return _companions(lab, group, used)

        # Of a mix that was loaded, older descriptions of its companions are only past mistakes.
        first = len(versions) - 1 if group in served else 0
        members = follow(versions, range(first, len(versions)), select, len(versions))
        members = {name: at for name, at in members.items() if not _mistake(versions, name, at)}
        if members:
            companions = tuple(describe(versions, name, at) for name, at in members.items())
            lab = versions[max(members.values())].lab
            found.append(CreepTest("", "", *group, None, (), companions, lab))
    return found


def _mistake(versions: Sequence[ConfigVersion], name: str, at: int) -> bool:
    """Did it leave the config before it had a reading, or only to return under other names?"""
    if at + 1 == len(versions):
        return False
    lab, successor = versions[at].lab, versions[at + 1]
    setup = lab.specimens[name]
    if not setup.gauges:
        return False
    cast = lab.mixes[setup.mix].cast
    return successor.newest_scan_us is None or any(
        cast and other.gauges == setup.gauges and successor.lab.mixes[other.mix].cast == cast
        for other in successor.lab.specimens.values()
    )


def _after_predecessors(test: CreepTest, tests: Sequence[CreepTest]) -> CreepTest:
    """A specimen's readings start where those of the last user of its channels end."""
    limit_us = test.loading.start_us if test.loading else LATEST_US
    earlier = [
        specimen
        for other in tests
        for specimen in other.specimens
        if other is not test and specimen.until_us < limit_us - 1
    ]

    def trimmed(specimen: Specimen) -> Specimen:
        ends_us = (
            one.until_us + 1
            for one in earlier
            if one.until_us < specimen.until_us
            and identity(one.lab, one.name) != identity(specimen.lab, specimen.name)
            and not set(one.setup.gauges).isdisjoint(specimen.setup.gauges)
        )
        return replace(specimen, since_us=max(specimen.since_us, *ends_us, EARLIEST_US))

    if not earlier:
        return test
    return replace(
        test,
        loaded=tuple(map(trimmed, test.loaded)),
        companions=tuple(map(trimmed, test.companions)),
    )


def _named(tests: list[CreepTest]) -> list[CreepTest]:
    def names(test: CreepTest) -> list[str]:
        base = test.mix_name + (" sealed" if test.exposure == "sealed" else "")
        if not test.loading:
            return [base, f"{base} unloaded"]
        on_rig = f"{base} on {test.loading.rig}"
        day = test.loading.load.time.astimezone(test.lab.zone)
        return [
            base,
            on_rig,
            f"{on_rig} from {day:%Y-%m-%d}",
            f"{on_rig} from {day:%Y-%m-%d %H:%M}",
        ]

    counts = Counter(name for test in tests for name in names(test))
    return [
        replace(test, name=next((name for name in names(test) if counts[name] == 1), test.key))
        for test in tests
    ]
