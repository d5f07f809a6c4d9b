-- Format 1. Never change this file: a later format adds one that leads on from it.

-- One row.
CREATE TABLE grantd.store (
    format bigint NOT NULL,
    -- What grantd.lineage() said when the orgs got their epochs.
    lineage text NOT NULL,
    -- How often all orgs have got new epochs.
    renewals bigint NOT NULL,
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row)
);

-- Every change locks its org's row and raises the revision in it, so revisions commit in order and without gaps.
CREATE TABLE grantd.orgs (
    name text COLLATE "C" PRIMARY KEY,
    id bigint NOT NULL UNIQUE,
    epoch bigint NOT NULL,
    revision bigint NOT NULL,
    stamp bigint NOT NULL,
    checkpoint bigint NOT NULL,
    checkpoint_revision bigint NOT NULL,
    receipt_bytes bigint NOT NULL
) WITH (fillfactor = 50);

-- A random stamp for each recent commit, under the last revision that it made.
CREATE TABLE grantd.commits (
    org bigint,
    revision bigint,
    stamp bigint NOT NULL,
    PRIMARY KEY (org, revision)
);

CREATE TABLE grantd.log (
    org bigint,
    revision bigint,
    edits bytea NOT NULL,
    PRIMARY KEY (org, revision)
);

CREATE TABLE grantd.pieces (
    checkpoint bigint,
    number bigint,
    data bytea NOT NULL,
    PRIMARY KEY (checkpoint, number)
);
-- Compression would take most of an import's time.
ALTER TABLE grantd.pieces ALTER data SET STORAGE EXTERNAL;

CREATE TABLE grantd.receipts (
    org bigint,
    request_id bytea,
    result bytea NOT NULL,
    -- The bytes of all the org's receipts before this one.
    place bigint NOT NULL,
    PRIMARY KEY (org, request_id)
);
CREATE INDEX receipts_by_age ON grantd.receipts (org, place);

-- Changes when a dump is restored, a backup is recovered or a standby is promoted, and not at a restart.
-- A part that a hosted service withholds is left out.
CREATE FUNCTION grantd.lineage() RETURNS text LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    cluster text;
    timeline text;
BEGIN
    IF pg_is_in_recovery() THEN
        RAISE read_only_sql_transaction USING MESSAGE = 'the database is a standby, and a hub needs the primary';
    END IF;
    BEGIN
        cluster := (pg_control_system()).system_identifier;
    EXCEPTION WHEN insufficient_privilege OR feature_not_supported OR undefined_function THEN
    END;
    BEGIN
        timeline := left(pg_walfile_name(pg_current_wal_lsn()), 8);
    EXCEPTION WHEN insufficient_privilege OR feature_not_supported OR undefined_function OR object_not_in_prerequisite_state THEN
    END;
    RETURN format('cluster %s, timeline %s, table %s', cluster, timeline, 'grantd.orgs'::text::regclass::oid);
END
$$;

INSERT INTO grantd.store (format, lineage, renewals) VALUES (1, grantd.lineage(), 0);
