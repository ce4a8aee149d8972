"""Tests that came from another station's archive.

Such a test arrives with its lineage already worked out. Each of its mixes, specimens, rigs,
chambers and instruments is known here as `name@label`, so whatever looks up readings or journal
entries by name can never confuse them with the station's own, now or after a later edit.
"""

from collections.abc import Callable, Collection, Sequence
from datetime import timedelta
from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeInt, model_validator

from daq.journal.catalogue.parts import JACKING_KINDS, CreepTest, Loading, Specimen
from daq.station.config.fields import ConfigTable
from daq.station.config.lab import Exposure, Lab
from daq.station.config.renaming import lab_renamed
from daq.station.store.journal import Entry
from daq.times import EARLIEST_US, LATEST_US, parse_duration

Rename = Callable[[str], str]
Microseconds = Annotated[int, Field(ge=EARLIEST_US, le=LATEST_US)]


def state_key(label: str) -> str:
    """Where the store keeps an archived test's `ArchivedTest`, under its original names."""
    return f"archive/{label}"


def labelled(label: str) -> Rename:
    return lambda name: f"{name}@{label}"


def unlabelled(label: str) -> Rename:
    return lambda name: name.removesuffix(f"@{label}") if label else name


def renamed_channel(channel: str, rename: Rename) -> str:
    instrument, _, rest = channel.partition(":")
    return f"{rename(instrument)}:{rest}"


class Placed(ConfigTable):
    name: str
    lab: NonNegativeInt  # its place in `ArchivedTest.labs`
    since_us: Microseconds
    until_us: Microseconds


class Loaded(ConfigTable):
    rig: str
    lab: NonNegativeInt
    end_us: Microseconds
    specimens: list[Placed]  # the whole stack, which may hold other tests' too


class ArchivedTest(ConfigTable):
    """A `CreepTest` as plain data. The loading's entries stay in the journal."""

    name: str
    mix: str
    exposure: Exposure
    lab: NonNegativeInt
    loading: Loaded | None
    loaded: list[Placed]
    companions: list[Placed]
    labs: list[Lab]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        stack = self.loading.specimens if self.loading else []
        try:
            trimmed(self.labs[self.lab], self.labs[self.lab].specimens, [self.mix])
            if self.loading:
                trimmed(self.labs[self.loading.lab], [], rigs=[self.loading.rig])
            for one in (*self.loaded, *self.companions, *stack):
                trimmed(self.labs[one.lab], [one.name]).specimens[one.name]
        except LookupError as error:
            raise ValueError(f"it refers to something that it lacks: {error}") from None
        if not self.loaded + self.companions or bool(self.loaded) != bool(self.loading):
            raise ValueError("its specimens do not fit its loading")
        return self

    def plain(self) -> dict[str, Any]:
        """As JSON that validates again, with durations written as a config has them."""
        data = self.model_dump(mode="json", exclude_defaults=True)
        for lab, written in zip(self.labs, data["labs"], strict=True):
            written["station"]["scan_interval"] = _duration_text(lab.station.scan_interval)
        return data

    def renamed(self, rename: Rename) -> "ArchivedTest":
        data = self.model_dump(exclude={"labs"})
        data["name"], data["mix"] = rename(self.name), rename(self.mix)
        stack = []
        if loading := data["loading"]:
            loading["rig"], stack = rename(loading["rig"]), loading["specimens"]
        for one in (*data["loaded"], *data["companions"], *stack):
            one["name"] = rename(one["name"])
        return ArchivedTest(**data, labs=[renamed_lab(lab, rename) for lab in self.labs])


def _duration_text(duration: timedelta) -> str:
    unit = "s" if duration.days < 10 else "min"  # a config's numbers have at most six digits
    return f"{duration / parse_duration(f'1 {unit}'):.12g} {unit}"


def trimmed(
    lab: Lab, specimens: Collection[str], mixes: Collection[str] = (), rigs: Collection[str] = ()
) -> Lab:
    """What a config says of these, and nothing of any other test."""
    kept = {
        # Its chamber may have been inferred from specimens that are now left out.
        name: setup.model_copy(update={"chamber": lab.chamber_of(name)})
        for name, setup in lab.specimens.items()
        if name in specimens
    }

    def picked(table: str, names: Collection[str | None]) -> dict[str, Any]:
        return {name: getattr(lab, table)[name] for name in sorted(filter(None, names))}

    setups = kept.values()
    own_rigs = picked("rigs", [*rigs, *(setup.rig for setup in setups)])
    return Lab(
        station=lab.station.model_copy(update={"data_dir": "data"}),
        analysis=lab.analysis,
        chambers=picked("chambers", [one.chamber for one in (*setups, *own_rigs.values())]),
        gauge_types=picked("gauge_types", [setup.gauge_type for setup in setups]),
        hand_gauges=picked("hand_gauges", [setup.hand_gauge for setup in setups]),
        mixes=picked("mixes", [*mixes, *(setup.mix for setup in setups)]),
        rigs=own_rigs,
        specimens=kept,
    )


def renamed_lab(lab: Lab, rename: Rename) -> Lab:
    return lab_renamed(lab, lambda _, name: rename(name))


def frozen_description(test: CreepTest, until_us: int) -> ArchivedTest:
    """Under the names that it had at its own station. A test that still runs ends at `until_us`."""
    loading, labs = test.loading, list[Lab]()
    names = {one.name for one in (*test.specimens, *(loading.specimens if loading else ()))}

    def number(lab: Lab) -> int:
        rigs = lab.rigs.keys() & {loading and loading.rig}
        own = trimmed(lab, names, lab.mixes.keys() & {test.mix_name}, rigs)
        if own not in labs:
            labs.append(own)
        return labs.index(own)

    def placed(specimens: Sequence[Specimen]) -> list[Placed]:
        return [
            Placed(
                name=specimen.name,
                lab=number(specimen.lab),
                since_us=specimen.since_us,
                until_us=min(specimen.until_us, until_us),
            )
            for specimen in specimens
        ]

    data: dict[str, Any] = {"lab": number(test.lab), "loading": None}
    if loading:
        stack = placed(loading.specimens)
        end_us = min(loading.end_us, until_us + 1)
        data["loading"] = Loaded(
            rig=loading.rig, lab=number(loading.lab), end_us=end_us, specimens=stack
        )
    data |= {"loaded": placed(test.loaded), "companions": placed(test.companions)}
    data |= {"name": test.name, "mix": test.mix_name, "exposure": test.exposure}
    return ArchivedTest(**data, labs=labs).renamed(unlabelled(test.archive))


def archived_test(label: str, original: ArchivedTest, entries: Sequence[Entry]) -> CreepTest | None:
    """`entries` are the journal's standing loading entries. None if its own was withdrawn."""
    told = original.renamed(labelled(label))

    def specimens(placed: Sequence[Placed]) -> tuple[Specimen, ...]:
        return tuple(
            Specimen(one.name, told.labs[one.lab], one.since_us, one.until_us) for one in placed
        )

    loading = None
    if on := told.loading:
        loads, rejacks, unloads = (
            tuple(entry for entry in entries if entry.kind in kinds and entry.subject == on.rig)
            for kinds in (["load"], JACKING_KINDS, ["unload"])
        )
        if not loads:
            return None
        unload, lab = next(iter(unloads), None), told.labs[on.lab]
        stack = specimens(on.specimens)
        loading = Loading(on.rig, loads[0], rejacks, unload, on.end_us, lab, stack)
    parts = specimens(told.loaded), specimens(told.companions), told.labs[told.lab]
    return CreepTest(state_key(label), told.name, told.mix, told.exposure, loading, *parts, label)
