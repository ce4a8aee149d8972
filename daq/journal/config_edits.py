"""The gate: the daemon, the commands, the API and the pages all take up a config through here.

The last good config is the newest one in the store. An edit takes its place only if it does no
harm to a test, and whatever it renames is then written in the journal.
"""

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from daq.errors import BadInput, Remedy
from daq.files import replacing
from daq.journal import last_good
from daq.journal.catalogue import Catalogue, read_catalogue
from daq.journal.edit_changes import changed_settings, changed_tests
from daq.journal.edit_harm import Harms, running_loadings
from daq.journal.entries import check_author, renaming
from daq.journal.renames import PastNames, recognised, record_rename
from daq.station import STORE_NAME, Station, data_folder
from daq.station.config import toml
from daq.station.config.fields import check_name
from daq.station.config.loading import config_path, load_config, parse_config
from daq.station.config.model import ConfigFile
from daq.station.config.renaming import renamed_data, renamed_text
from daq.station.present_names import former_names, present_file
from daq.station.store.names import TABLES, Names, Renaming
from daq.times import Clock, utc_now

BY_HAND = "config edit"  # who made a rename that was recognised

_WAY_BACK = Remedy("The last good config can be brought back", "check --revert")


@dataclass(frozen=True)
class Edit:
    """One that may come into force."""

    renames: Sequence[Renaming] = ()
    changes: Sequence[str] = ()  # for people


def open_station(
    config: str | Path | None = None,
    *,
    simulate: bool = False,
    clock: Clock = utc_now,
    refused: Callable[[BadInput], None] | None = None,
    accepted: Callable[[Edit], None] = lambda _: None,
) -> Station:
    """A config that is broken or refused raises `BadInput`.

    If `refused` is given it is told instead, and the station is under its last good config.
    """
    file, refusal = config_to_open(config, simulate)
    if refusal and not refused:
        raise refusal
    station = Station(file, simulate=simulate, clock=clock, keep_config=False)
    try:
        try:
            if not refusal:
                accepted(admit(station, file))
        except BadInput as error:
            station.file, refusal = config_in_force(station), with_way_back(error)
            if not refused:
                raise refusal from None
        if refusal and refused:
            refused(refusal)
    except BaseException:
        station.close()
        raise
    return station


def open_as_it_was(config: str | Path | None, simulate: bool) -> Station:
    """Under the last good config, with whatever edit the file holds still to be judged."""
    station = Station(config_to_open(config, simulate)[0], simulate=simulate, keep_config=False)
    if station.store.configs.latest() is None:
        admit(station, station.file)
    station.file = config_in_force(station)
    return station


def config_to_open(config: str | Path | None, simulate: bool) -> tuple[ConfigFile, BadInput | None]:
    """The file; or, if it does not lead to the station's store, the last good config and why."""
    try:
        file = load_config(config)
    except BadInput as error:
        if good := last_good.last_good(config_path(config), simulate):
            return good, with_way_back(error)
        raise
    return _if_store_is_left(file, simulate) or (file, None)


def with_way_back(error: BadInput) -> BadInput:
    """The refusal of a config file, with the remedy that suits them all."""
    return BadInput(*error.args, " " if str(error).endswith("?") else ". ", _WAY_BACK)


def config_in_force(station: Station) -> ConfigFile:
    """The last good one, which another process may have taken up."""
    file, text = station.file, station.store.configs.latest()
    if text is not None and not station.store.configs.is_latest(file.text):
        with suppress(BadInput):  # its driver may be gone, or its store have moved
            good = _parsed(station, str(text))
            check_same_store(file, good)
            file = good
    return present_file(file, station.store.names())


def admit(station: Station, file: ConfigFile, *, keep: bool = True) -> Edit:
    """Let the file come into force, or raise `BadInput`. The caller sets `station.file`.

    Without `keep` the store is written only for a rename, since a daemon cannot wait for it.
    """
    store, edit = station.store, Edit()
    if not store.configs.is_latest(file.text):
        edit = judge(station, file)  # a refusal needs no lock
        if keep or edit.renames:
            with store.transaction():
                edit = judge(station, file)
                if edit.renames:  # else the file from just before a rename would undo it
                    _check_unchanged(file.path, file.text)
                _keep(station, file, edit)
    last_good.remember_store(station)
    return edit


def judge(station: Station, file: ConfigFile, given: Sequence[Renaming] = ()) -> Edit:
    """What the file would change, with these renames. Raises `BadInput`, and writes nothing."""
    store = station.store
    with store.transaction(write=False):
        text = store.configs.latest()
        if text is None or (store.configs.is_latest(file.text) and not given):
            return Edit()
        past, edited = PastNames(station), toml.parse(file.text, file.path)
        renames, catalogue = list(given), read_catalogue(station)
        _check_whole(station, file, text, catalogue)
        if store.readings.last_id() or store.journal.last_id():  # else there is nothing to carry
            renames += recognised(past, edited, Names(tuple(given)), catalogue)
        names = past.names.then(*renames)
        for kind, name in former_names(file, names):
            present = names.present(kind, name)
            raise BadInput(
                f"{file.path}: {TABLES[kind]}.{name}: that is the former name of {present}, and "
                "their histories would be mixed. Choose another name; or, to give it back, ",
                renaming(kind, present, name),
            )
        before, after = read_catalogue(station, names), read_catalogue(station, names, file.text)
        for harm in Harms(station, names, before, after, file.config):
            raise BadInput(f"{file.path}: ", *harm)
        changes = [
            *(f"{rename}, and keeps its history" for rename in renames),
            *changed_settings(renamed_data(past.in_force, Names(tuple(renames)).present), edited),
            *changed_tests(before, after),
        ]
        return Edit([past.completed(rename) for rename in renames], changes)


def judge_draft(station: Station, path: Path) -> Edit:
    return judge(station, load_config(path))


def write_config(station: Station, text: str, based_on: str) -> Edit:
    """Put an edited text in the config file and in force, or raise and change nothing.

    `based_on` is the file's text as the editor was given it, by `toml.read_text`. If the file has
    changed since, the edit is refused. The daemon and the pages follow as with any edit.
    """
    file = _parsed(station, toml.tidied(text))
    with station.store.transaction():
        check_same_store(station.file, file)
        edit = judge(station, file)
        _keep(station, file, edit)
        _write(file, based_on)
    return edit


def rename(station: Station, kind: str, old: str, new: str, by: str, note: str = "") -> int:
    """Rename it in the config file and in its whole history. Returns the journal entry's id.

    The file may have the new name already, or other edits that wait.
    """
    check_author(by, note)
    path = station.file.path
    with station.store.transaction():
        PastNames(station).check(kind, old, new)
        found = load_config(path)
        check_same_store(station.file, found)
        given = Renaming(kind, old, new)
        if {old, new} <= getattr(found.config, TABLES[kind]).keys():
            raise BadInput(f"{path}: {TABLES[kind]}.{new}: another {kind} has that name")
        _check_name(kind, new)
        file = _parsed(station, renamed_text(found.text, Names((given,)).present, path))
        entry_id = _keep(station, file, judge(station, file, [given]), (by, note))
        _write(file, found.text)
    station.file = file
    return entry_id


def revert(station: Station) -> Path | None:
    """Write the last good config back. Returns where the file that was there is kept."""
    file, aside = config_in_force(station), None
    try:
        found = load_config(file.path)
        check_same_store(file, found)
        judge(station, found)
    except BadInput:
        pass
    else:
        raise BadInput(f"{file.path}: it is not refused, so there is nothing to revert")
    if file.path.exists():
        stamp = f"{station.clock():%Y%m%dT%H%M%SZ}"
        aside = file.path.with_name(f"{file.path.stem}-refused-{stamp}{file.path.suffix}")
        with replacing(aside) as scratch:
            shutil.copy(file.path, scratch)
    _write(file, None)
    return aside


def check_same_store(current: ConfigFile, file: ConfigFile) -> None:
    """For a process that has the store open."""
    moved = data_folder(file, False) != data_folder(current, False)
    if moved or file.config.simulator.always != current.config.simulator.always:
        raise BadInput(f"{current.path}: a change of store takes a restart of the daemon")


def _if_store_is_left(file: ConfigFile, simulate: bool) -> tuple[ConfigFile, BadInput] | None:
    """A new `data_dir`, or simulating always, must not leave a loaded rig behind."""
    old = last_good.remembered_store(file.path, False)
    new = data_folder(file, file.config.simulator.always) / STORE_NAME
    if simulate or old in (None, new) or not (good := last_good.last_good(file.path, False)):
        return None
    if good.config.simulator.always or data_folder(good, False) / STORE_NAME != old:
        return None
    with Station(good, keep_config=False) as station:
        running = running_loadings(station, read_catalogue(station))
        if not running or last_good.store_id(new) == station.store.state.get("store_id"):
            return None
    rig, place = (
        running[0].rig,
        "simulator.always" if file.config.simulator.always else "station.data_dir",
    )
    return good, BadInput(
        f"{file.path}: {place}: it leaves the store {old}, where {rig} is under load. Undo the "
        "edit, or stop the daemon and move the data folder as well. If the test is over, ",
        Remedy("log the unloading", f"log unload {rig} --by NAME"),
        f". If this is another station's config, delete {last_good.pointer_path(file.path)}",
    )


def _check_whole(station: Station, file: ConfigFile, good: str, catalogue: Catalogue) -> None:
    """A file that was cut in the middle of a number is still TOML."""
    if good.startswith(file.text) and running_loadings(station, catalogue):
        line, _, later = good.removeprefix(file.text).partition("\n")
        if not file.text.endswith("\n") and line[:1].isalnum() and "=" in later:
            number = file.text.count("\n") + 1
            raise BadInput(f"{file.path}: line {number}: the file is cut short")


def _check_name(kind: str, name: str) -> None:
    try:
        check_name(name)
    except ValueError as error:
        raise BadInput(f"{name!r}: {error}") from None
    if (kind == "instrument" and ":" in name) or (
        kind == "specimen" and name in ("mean", "highest")
    ):
        raise BadInput(f"{name!r} has another meaning in the config; choose another name")


def _keep(
    station: Station, file: ConfigFile, edit: Edit, author: tuple[str, str] = (BY_HAND, "")
) -> int:
    """`author` made the first rename, whose entry's id is returned."""
    store = station.store
    if edit.renames and store.configs.is_latest(file.text):
        # Past configs now read differently, which whatever was made from them must notice.
        store.configs.add(file.text, station.clock(), store.readings.newest_us())
    store.keep_config(file.text)
    entry_ids = [
        record_rename(station, rename, *(author if at == 0 else (BY_HAND, "")))
        for at, rename in enumerate(edit.renames)
    ]
    return entry_ids[0] if entry_ids else 0


def _parsed(station: Station, text: str) -> ConfigFile:
    return ConfigFile(station.file.path, text, parse_config(text, station.file.path))


def _check_unchanged(path: Path, text: str) -> None:
    if toml.read_text(path) != text:
        raise BadInput(f"{path}: somebody else has changed it meanwhile; look again, and repeat")


def _write(file: ConfigFile, based_on: str | None) -> None:
    """Last in a transaction: the store's lock keeps other writers out, and a failure undoes all."""
    path = file.path.resolve()  # through a link
    with replacing(path) as scratch:
        as_windows = path.exists() and b"\r\n" in path.read_bytes()
        scratch.write_text(file.text, "utf-8", newline="\r\n" if as_windows else "\n")
        if path.exists():
            shutil.copymode(path, scratch)
        if based_on is not None:
            _check_unchanged(path, based_on)
