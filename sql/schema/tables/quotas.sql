CREATE TABLE components (
    offering_id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    min_value numeric,
    max_value numeric,
    PRIMARY KEY (offering_id, name)
);
SELECT pg_extension_config_dump('components', '');

CREATE TABLE quotas (
    scope_id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    value numeric NOT NULL, -- -1 for unlimited
    PRIMARY KEY (scope_id, name)
);
SELECT pg_extension_config_dump('quotas', '');

CREATE TABLE default_quotas (
    scope_type text COLLATE "C" NOT NULL,
    name text COLLATE "C" NOT NULL,
    value numeric NOT NULL,
    pristine boolean NOT NULL DEFAULT false,
    PRIMARY KEY (scope_type, name)
);
SELECT pg_extension_config_dump('default_quotas', 'WHERE NOT pristine');

-- This table and totals have one live row for each scope and name. Every write raises its seq, so
-- that a backward scan meets it before its old versions, which a long transaction piles up.
CREATE TABLE adjustments (
    scope_id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    seq bigint NOT NULL,
    usage numeric NOT NULL,
    PRIMARY KEY (scope_id, name, seq)
);
SELECT pg_extension_config_dump('adjustments', '');

CREATE TABLE totals (
    scope_id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    seq bigint NOT NULL,
    total numeric, -- NULL until it is counted again
    is_announced boolean NOT NULL, -- quota_reached has been recorded for this value
    PRIMARY KEY (scope_id, name, seq)
);
COMMENT ON TABLE totals IS
'Not dumped: running totals for quotas and aggregate caps, which are recounted when missing';

CREATE TABLE gates (
    scope_id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    PRIMARY KEY (scope_id, name)
);
COMMENT ON TABLE gates IS
'Not dumped: rows that are only ever locked, one for each cap or quota, and made when first needed';
