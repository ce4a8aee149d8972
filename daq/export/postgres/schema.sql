-- Format version 1. See docs/postgresql.md.

CREATE TABLE creeplab.format (version integer NOT NULL);
INSERT INTO creeplab.format VALUES (1);

CREATE TABLE creeplab.stations (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL,
    timezone text NOT NULL,
    simulated boolean NOT NULL,
    store_id text NOT NULL,
    location text NOT NULL,
    synced timestamptz,
    UNIQUE (store_id, location)
);

-- What each part of each table held when it was last sent.
CREATE TABLE creeplab.parts (
    station_id integer NOT NULL,
    table_name text NOT NULL,
    test_key text NOT NULL,
    start_us bigint NOT NULL,
    digest text NOT NULL,
    PRIMARY KEY (station_id, table_name, test_key, start_us)
);

CREATE TABLE creeplab.readings (
    station_id integer NOT NULL,
    time timestamptz NOT NULL,
    channel text COLLATE "C" NOT NULL,
    quantity text COLLATE "C" NOT NULL,
    value double precision,
    source text NOT NULL,
    problem text,
    PRIMARY KEY (station_id, time, channel, quantity)
);
CREATE INDEX ON creeplab.readings (station_id, channel, time);

CREATE TABLE creeplab.journal (
    station_id integer NOT NULL,
    id bigint NOT NULL,
    time timestamptz NOT NULL,
    kind text NOT NULL,
    subject text,
    who text,
    note text,
    data jsonb NOT NULL,
    withdrawn boolean NOT NULL,
    recorded timestamptz NOT NULL,
    PRIMARY KEY (station_id, time, id)
);

CREATE TABLE creeplab.removed_readings (LIKE creeplab.readings, removed timestamptz DEFAULT now());
CREATE TABLE creeplab.removed_journal (LIKE creeplab.journal, removed timestamptz DEFAULT now());

CREATE TABLE creeplab.alarms (
    station_id integer NOT NULL,
    id bigint NOT NULL,
    kind text NOT NULL,
    subject text,
    raised timestamptz NOT NULL,
    cleared timestamptz,
    detail text,
    PRIMARY KEY (station_id, id)
);

CREATE TABLE creeplab.tests (
    station_id integer NOT NULL,
    test_key text NOT NULL,
    name text NOT NULL,
    mix text NOT NULL,
    exposure text NOT NULL,
    rig text,
    cast_at timestamptz,
    loaded_at timestamptz,
    unloaded_at timestamptz,
    target_kn double precision,
    archive text,
    PRIMARY KEY (station_id, test_key)
);

CREATE TABLE creeplab.strains (
    station_id integer NOT NULL,
    test_key text NOT NULL,
    specimen text NOT NULL,
    time timestamptz NOT NULL,
    days_loaded double precision,
    stress_mpa double precision,
    total_microstrain double precision,
    elastic_microstrain double precision,
    shrinkage_microstrain double precision,
    creep_microstrain double precision,
    compliance_microstrain_per_mpa double precision,
    specific_creep_microstrain_per_mpa double precision,
    creep_coefficient double precision,
    gauges_used integer,
    note text,
    PRIMARY KEY (station_id, test_key, time, specimen)
);

CREATE TABLE creeplab.shrinkage (
    station_id integer NOT NULL,
    test_key text NOT NULL,
    specimen text NOT NULL,
    time timestamptz NOT NULL,
    days double precision,
    shrinkage_microstrain double precision,
    gauges_used integer,
    since text,
    PRIMARY KEY (station_id, test_key, time, specimen)
);

CREATE TABLE creeplab.recovery (
    station_id integer NOT NULL,
    test_key text NOT NULL,
    specimen text NOT NULL,
    time timestamptz NOT NULL,
    days_unloaded double precision,
    elastic_recovery_microstrain double precision,
    creep_recovery_microstrain double precision,
    residual_microstrain double precision,
    PRIMARY KEY (station_id, test_key, time, specimen)
);

CREATE TABLE creeplab.loads (
    station_id integer NOT NULL,
    test_key text NOT NULL,
    time timestamptz NOT NULL,
    force_kn double precision,
    loss_pct double precision
);
CREATE INDEX ON creeplab.loads (station_id, test_key, time);

CREATE TABLE creeplab.gauges (
    station_id integer NOT NULL,
    test_key text NOT NULL,
    specimen text NOT NULL,
    gauge text NOT NULL,
    fault text NOT NULL,
    since timestamptz,
    until timestamptz,
    action text,
    reason text
);

CREATE TABLE creeplab.forecasts (
    station_id integer NOT NULL,
    test_key text NOT NULL,
    kind text NOT NULL,
    made timestamptz NOT NULL,
    used_days double precision,
    one_year double precision,
    one_year_low double precision,
    one_year_high double precision,
    fifty_years double precision,
    fifty_years_low double precision,
    fifty_years_high double precision,
    state text,
    curve_unit text,
    PRIMARY KEY (station_id, test_key, kind)
);
