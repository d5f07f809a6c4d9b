-- The service's own tables, for PostgreSQL and SQLite. grantd never sees them.

CREATE TABLE accounts (
    id integer PRIMARY KEY,
    owner_id text NOT NULL,
    name text NOT NULL,
    region text,
    annual_revenue integer
);
CREATE INDEX accounts_by_owner ON accounts (owner_id);

CREATE TABLE account_shares (
    account_id integer NOT NULL REFERENCES accounts,
    user_id text NOT NULL,
    level text NOT NULL,
    PRIMARY KEY (user_id, account_id)
);

INSERT INTO accounts VALUES
    (1, 'u-ana', 'Fjord Foods', 'Nordic', 900000),
    (2, 'u-ben', 'Douro Wines', 'Iberia', 400000),
    (3, 'u-maria', 'Aurora Steel', 'Nordic', 7000000);

INSERT INTO account_shares VALUES (2, 'u-ana', 'edit');
