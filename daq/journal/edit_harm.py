"""What an edit of the config must not do to a test: end it, orphan it or re-target it."""

from collections.abc import Collection, Iterator

from daq.errors import Remedy
from daq.journal.catalogue import Catalogue, CreepTest, Loading, Specimen
from daq.journal.catalogue.lineage import identity, stated_span_us
from daq.journal.entries import renaming, withdrawing
from daq.station import Station
from daq.station.config.lab import LoadCell
from daq.station.config.model import Config
from daq.station.store.names import Names
from daq.times import LATEST_US, to_us

Harm = tuple[object, ...]  # the parts of a message, from its place in the config on


def running_loadings(station: Station, catalogue: Catalogue) -> list[Loading]:
    now_us = to_us(station.clock())
    return [each for each in catalogue.loadings if not each.unload and each.end_us > now_us]


class Harms:
    """Both catalogues are under `names`, and `after` ends with the edited config."""

    def __init__(
        self, station: Station, names: Names, before: Catalogue, after: Catalogue, edited: Config
    ) -> None:
        self._station, self._edited = station, edited
        self._before, self._after = before, after
        self._was, self._now = before.versions[-1].lab, after.versions[-1].lab
        self._stored = {key: names.channel(key) for key in station.store.readings.keys()}  # noqa: SIM118

    def __iter__(self) -> Iterator[Harm]:
        successors = {loading.load.id: loading for loading in self._after.loadings}
        for loading in running_loadings(self._station, self._before):
            if loading.rig in self._was.rigs:  # else it was lost before, and may be brought back
                yield from self._of_loading(loading, successors[loading.load.id])
        for test in self._before.tests:
            yield from self._of_instruments(test)
            yield from self._of_mix(test)

    def _of_loading(self, loading: Loading, successor: Loading) -> Iterator[Harm]:
        rig = loading.rig
        if rig not in self._now.rigs:
            yield self._harm(loading, f"rigs.{rig}", "it is gone", ("rig", rig))
            return
        tests, successors = _tests_of(self._before, loading), _tests_of(self._after, loading)
        stack = {each.name for each in successor.specimens if each.lab is self._now}
        kept = stack | {
            each.name for test in successors for each in test.companions if each.lab is self._now
        }
        for test in tests:
            if test.lab is self._was and test.mix_name not in self._now.mixes:
                mix = test.mix_name
                yield self._harm(loading, f"mixes.{mix}", "it is gone", ("mix", mix))
            for specimen in (each for each in test.specimens if each.lab is self._was):
                if specimen.name in (stack if specimen.setup.rig else kept):
                    yield from self._of_specimen(loading, specimen)
                else:
                    yield self._dropped(loading, specimen)
        served = {each.name for test in tests if test.companions for each in test.loaded}
        for test in (test for test in successors if not test.companions):
            for name in sorted(served & {each.name for each in test.loaded}):
                yield self._harm(loading, f"specimens.{name}", "it would have no companion left")
        if successor.end_us < loading.end_us and successor.specimens:
            place = f"specimens.{successor.specimens[0].name}.until"
            yield self._harm(loading, place, "it would end the test, and the watch on the load")
        yield from self._of_cell(loading, self._was.rigs[rig].load_cell)

    def _dropped(self, loading: Loading, specimen: Specimen) -> Harm:
        name, now = specimen.name, self._now
        place, setup = f"specimens.{name}", now.specimens.get(name)
        if setup is None:
            return self._harm(loading, place, "it is gone", ("specimen", name))
        cast = now.aware(now.mixes[setup.mix].cast)
        since_us, until_us = stated_span_us(now, name)
        if cast and to_us(cast) > loading.start_us:
            cause = f"{self._station.shown(cast)} is after the loading"
            return self._harm(loading, f"mixes.{setup.mix}.cast", cause)
        if since_us > loading.start_us:
            return self._harm(loading, f"{place}.since", "it is after the loading")
        if until_us < loading.start_us:
            return self._harm(loading, f"{place}.until", "it is before the loading")
        keys = ("rig", "mix", "exposure")
        changed = [key for key in keys if getattr(setup, key) != getattr(specimen.setup, key)]
        return self._harm(loading, ".".join([place, *changed[:1]]), f"{name} would leave its test")

    def _of_specimen(self, loading: Loading, specimen: Specimen) -> Iterator[Harm]:
        name, was, now = specimen.name, specimen.setup, self._now.specimens[specimen.name]
        lost = self._read(set(was.gauges) - set(now.gauges), loading.start_us)
        if len(lost) > len(self._read(set(now.gauges) - set(was.gauges), loading.start_us)):
            cause = f"the readings of {lost[0]} would be lost"
            other = "To leave a gauge out, ", Remedy("exclude it", f"log exclude {lost[0]}"), ". "
            yield self._harm(
                loading, f"specimens.{name}.gauges", cause, self._gone_instrument(lost[0]), other
            )
        if was.hand_gauge and not now.hand_gauge:
            entries = self._station.store.journal.entries("hand")
            if any(entry.subject == name for entry in entries):
                cause = "its hand readings would be lost"
                yield self._harm(loading, f"specimens.{name}.hand_gauge", cause)

    def _of_cell(self, loading: Loading, was: LoadCell | None) -> Iterator[Harm]:
        now, place = self._now.rigs[loading.rig].load_cell, f"rigs.{loading.rig}.load_cell"
        if was and not now:
            yield self._harm(loading, place, "without it the load would not be watched")
        elif was and now and _source(was) != _source(now):
            # A channel that has given nothing under this load was always the wrong one.
            read = self._read(was.all_channels, loading.start_us, was.quantities)
            kept = self._read(now.all_channels, loading.start_us, now.quantities)
            if read and not (kept and set(kept) <= set(read)):
                cause = f"the force and its target would no longer be those read on {read[0]}"
                yield self._harm(loading, place, cause, self._gone_instrument(read[0]))

    def _of_instruments(self, test: CreepTest) -> Iterator[Harm]:
        """Any specimen that stays, loaded or not, needs the readings of its instruments."""
        for specimen in (each for each in test.specimens if each.lab is self._was):
            name, now = specimen.name, self._now.specimens.get(specimen.name)
            if not now or identity(self._now, name) != identity(self._was, name):
                continue
            left = [gauge for gauge in specimen.setup.gauges if self._gone_instrument(gauge)]
            lost = self._read(left, specimen.since_us)
            if lost and not self._read(now.gauges, specimen.since_us):
                instrument = lost[0].partition(":")[0]
                yield (
                    f"instruments.{instrument}: it is gone, and {name} would lose its readings. "
                    "Put it back, or delete the specimen too; if it has only a new name, ",
                    renaming("instrument", instrument),
                )

    def _of_mix(self, test: CreepTest) -> Iterator[Harm]:
        """Loaded or not, specimens of one casting keep what the journal says of their concrete."""
        mix, now = test.mix_name, self._now
        if test.lab is not self._was or mix in now.mixes or not test.mix.cast:
            return
        heirs = {
            now.specimens[each.name].mix for each in test.specimens if each.name in now.specimens
        }
        entries = self._station.store.journal.entries("strength", "modulus", "fresh")
        for heir in sorted(heirs - self._was.mixes.keys()):
            if now.mixes[heir].cast == test.mix.cast and any(
                each.subject == mix for each in entries
            ):
                yield (
                    f"mixes.{mix}: it is gone, and its specimens would lose its measured "
                    "properties. Put it back; if it has only a new name, ",
                    renaming("mix", mix, heir),
                )

    def _gone_instrument(self, channel: str) -> tuple[str, str] | None:
        instrument = channel.partition(":")[0]
        return None if instrument in self._edited.instruments else ("instrument", instrument)

    def _read(
        self, channels: Collection[str], since_us: int, quantities: Collection[str] = ()
    ) -> list[str]:
        """Those of the channels that have given a value since then."""
        channel_of = {}
        for key, present in self._stored.items():
            channel, _, quantity = present.rpartition(".")
            if channel in channels and (not quantities or quantity in quantities):
                channel_of[key] = channel
        series = self._station.store.readings.series(channel_of, since_us, LATEST_US)
        return sorted({channel_of[key] for key in series if len(series[key].known().values)})

    def _harm(
        self,
        loading: Loading,
        place: str,
        cause: str,
        renamed: tuple[str, str] | None = None,
        other: Harm = (),
    ) -> Harm:
        rig, since = loading.rig, self._station.shown(loading.load.time)
        by_name = ("If it has only a new name, ", renaming(*renamed), ". ") if renamed else other
        return (
            f"{place}: {cause}, but {rig} is under load since {since}. Undo the edit. ",
            *by_name,
            "If the test is over, ",
            Remedy("log the unloading", f"log unload {rig} --by NAME"),
            ". If the config was wrong from the start, ",
            withdrawing(loading.load.id),
            " and log the loading again",
        )


def _source(cell: LoadCell) -> tuple[set[str], tuple[str, ...]]:
    return set(cell.all_channels), cell.quantities


def _tests_of(catalogue: Catalogue, loading: Loading) -> list[CreepTest]:
    own = (test for test in catalogue.tests if test.loading and not test.archive)
    return [test for test in own if test.loading and test.loading.load.id == loading.load.id]
