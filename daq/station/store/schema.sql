-- Format version 2. Times are microseconds since 1970-01-01 UTC. See docs/store.md.

CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

CREATE TABLE configs (
    id INTEGER PRIMARY KEY,
    recorded_us INTEGER NOT NULL,
    newest_scan_us INTEGER,
    text TEXT NOT NULL
);

CREATE TABLE journal (
    id INTEGER PRIMARY KEY,
    recorded_us INTEGER NOT NULL,
    time_us INTEGER NOT NULL,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    who TEXT NOT NULL,
    note TEXT NOT NULL,
    data TEXT NOT NULL,
    config_id INTEGER NOT NULL
);
CREATE INDEX journal_by_kind ON journal (kind);

CREATE TABLE layouts (
    id INTEGER PRIMARY KEY,
    instrument TEXT NOT NULL,
    keys TEXT NOT NULL,
    UNIQUE (instrument, keys)
);

CREATE TABLE scans (
    id INTEGER PRIMARY KEY,
    layout_id INTEGER NOT NULL REFERENCES layouts,
    time_us INTEGER NOT NULL,
    source TEXT NOT NULL CHECK (source IN ('scheduled', 'manual', 'imported', 'recovered')),
    entry_id INTEGER,
    checksum INTEGER NOT NULL,
    problems TEXT,
    packed BLOB NOT NULL
);
CREATE INDEX scans_by_layout ON scans (layout_id, time_us, entry_id);
CREATE INDEX scans_by_time ON scans (time_us, layout_id, entry_id);

CREATE TABLE alarms (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    raised_us INTEGER NOT NULL,
    cleared_us INTEGER,
    detail TEXT NOT NULL,
    fields TEXT NOT NULL DEFAULT '{}'
);
CREATE INDEX alarms_by_subject ON alarms (kind, subject, raised_us);
CREATE INDEX open_alarms ON alarms (raised_us) WHERE cleared_us IS NULL;

CREATE TABLE fits (
    id INTEGER PRIMARY KEY,
    test TEXT NOT NULL,
    kind TEXT NOT NULL,
    made_us INTEGER NOT NULL,
    data TEXT NOT NULL
);
CREATE INDEX fits_by_test ON fits (test, kind, made_us);

CREATE TABLE requests (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    request TEXT NOT NULL,
    taken INTEGER NOT NULL DEFAULT 0,
    answer TEXT
);

CREATE TRIGGER scans_never_change BEFORE UPDATE ON scans
BEGIN SELECT RAISE(ABORT, 'raw readings are never changed'); END;
CREATE TRIGGER scans_never_go BEFORE DELETE ON scans
BEGIN SELECT RAISE(ABORT, 'raw readings are never deleted'); END;
CREATE TRIGGER journal_never_changes BEFORE UPDATE ON journal
BEGIN SELECT RAISE(ABORT, 'a journal entry is withdrawn, never changed'); END;
CREATE TRIGGER journal_never_shrinks BEFORE DELETE ON journal
BEGIN SELECT RAISE(ABORT, 'a journal entry is withdrawn, never deleted'); END;
