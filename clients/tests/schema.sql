-- The records of the scenarios, for PostgreSQL and SQLite. org.yaml has their users and rules.

CREATE TABLE loans (
    id integer PRIMARY KEY,
    owner_id text,
    name text,
    amount__c numeric(12, 2),
    due date,
    flagged boolean,
    margin integer,
    notes text
);
INSERT INTO loans VALUES
    (1, 'u-ana', 'Bakery', 1000, '2030-01-01', false, 3, 'private'),
    (2, 'u-"ben",\{', 'Garage', 50000.50, '2030-01-01', false, 4, NULL),
    (3, 'u-boss', 'Hotel', 2000, '2026-01-31', false, 5, NULL),
    (4, 'u-"ben",\{', 'Kiosk', NULL, NULL, true, 6, NULL),
    (5, 'u-boss', 'Mill', 50000, '2026-02-01', false, 7, NULL),
    (6, NULL, 'Orphan', NULL, NULL, NULL, NULL, NULL);

-- A product's own share table. Its name needs every escape of a driver or an ORM.
CREATE TABLE "loan :shares ?%s" (loan_id integer, grantee text, level text);
INSERT INTO "loan :shares ?%s" VALUES (2, 'u-ana', 'read'), (5, 'u-ana', 'edit');

-- A share table in Salesforce's form, which lacks RowCause and IsDeleted.
CREATE TABLE loan_share (parent_id integer, user_or_group_id text, access_level text);
INSERT INTO loan_share VALUES (3, 'u-ana', 'Read');
