-- The embedded build of SpiceDB cannot migrate a database, so this lays out the tables that its version reads.
CREATE TABLE alembic_version AS SELECT 'populate-schema-tables'::varchar AS version_num;
CREATE TABLE metadata AS SELECT gen_random_uuid()::varchar AS unique_id;

CREATE TABLE relation_tuple_transaction (
    xid xid8 PRIMARY KEY DEFAULT pg_current_xact_id(),
    snapshot pg_snapshot NOT NULL DEFAULT pg_current_snapshot(),
    timestamp timestamp NOT NULL DEFAULT timezone('UTC', now()),
    metadata jsonb NOT NULL DEFAULT '{}'
);
CREATE INDEX ON relation_tuple_transaction (timestamp);
CREATE INDEX ON relation_tuple_transaction (xid DESC, timestamp);
INSERT INTO relation_tuple_transaction DEFAULT VALUES;

CREATE TEMPORARY TABLE versioned (
    created_xid xid8 NOT NULL DEFAULT pg_current_xact_id(),
    deleted_xid xid8 NOT NULL DEFAULT '9223372036854775807'
);
CREATE TABLE namespace_config (
    namespace varchar, serialized_config bytea, LIKE versioned INCLUDING ALL, UNIQUE (namespace, deleted_xid)
);
CREATE TABLE caveat (name varchar, definition bytea, LIKE versioned INCLUDING ALL, UNIQUE (name, deleted_xid));
CREATE TABLE schema (name varchar, chunk_index int, chunk_data bytea, LIKE versioned INCLUDING ALL);
CREATE TABLE schema_revision (name varchar DEFAULT 'current', hash bytea, LIKE versioned INCLUDING ALL);
CREATE TABLE relationship_counter (
    name varchar, serialized_filter bytea, current_count bigint, updated_revision_snapshot pg_snapshot,
    LIKE versioned INCLUDING ALL
);
CREATE TABLE relation_tuple (
    namespace varchar NOT NULL, object_id varchar NOT NULL, relation varchar NOT NULL,
    userset_namespace varchar NOT NULL, userset_object_id varchar NOT NULL, userset_relation varchar NOT NULL,
    caveat_name varchar, caveat_context jsonb, expiration timestamptz,
    LIKE versioned INCLUDING ALL
);

-- After the rows. These are the indexes that its reads use; the others serve only watching and clean-up.
CREATE UNIQUE INDEX uq_relation_tuple_living_xid ON relation_tuple
    (namespace, object_id, relation, userset_namespace, userset_object_id, userset_relation, deleted_xid);
CREATE INDEX ix_relation_tuple_by_subject ON relation_tuple
    (userset_object_id, userset_namespace, userset_relation, namespace, relation);
CREATE INDEX ix_relation_tuple_by_subject_relation ON relation_tuple
    (userset_namespace, userset_relation, namespace, relation);
CREATE INDEX ix_relation_tuple_alive_by_resource_rel_subject_covering ON relation_tuple
    (namespace, relation, userset_namespace) INCLUDE (userset_object_id, userset_relation, caveat_name, caveat_context)
    WHERE deleted_xid = '9223372036854775807';
