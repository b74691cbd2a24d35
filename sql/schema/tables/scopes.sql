CREATE TABLE scope_types (
    name text COLLATE "C" PRIMARY KEY,
    parent_types text[] NOT NULL,
    is_shipped boolean NOT NULL DEFAULT false,
    pristine boolean NOT NULL DEFAULT false
);
SELECT pg_extension_config_dump('scope_types', 'WHERE NOT pristine');

-- Every scope is one row, whatever its type: one row lock covers all of it, one index walk finds
-- its chain, and the public relations over it are updatable views. Other types' columns are NULL.
CREATE TABLE scopes (
    -- What the verdict reads comes first.
    id uuid PRIMARY KEY CHECK (id <> '00000000-0000-0000-0000-000000000000'),
    parent_id uuid,
    offering_id uuid, -- of a resource
    created_by uuid, -- NULL for System
    account_role_id uuid, -- of an account
    is_removed boolean NOT NULL DEFAULT false, -- of a project
    shared boolean, -- of an offering
    scope_type text COLLATE "C" NOT NULL,
    external_key text COLLATE "C",

    name text NOT NULL,
    slug text NOT NULL,
    description text,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    modified timestamptz NOT NULL DEFAULT statement_timestamp(),
    revision bigint NOT NULL DEFAULT 0,  -- see skip_checks_and_event

    -- customers
    blocked boolean,
    archived boolean,
    checklist_id uuid,

    -- customers and projects
    grace_period_days integer,

    -- projects
    is_suspended boolean,
    start_date date,
    end_date date,
    end_date_requested_by uuid,
    project_type text,
    oecd_fos_2007_code text,
    image_url text,
    termination_metadata jsonb,

    -- projects and resources
    kind text, -- also "row", for the scope of a single row
    zone text,

    -- projects, resources and resource projects
    backend_id text,

    -- resources and resource projects
    state tenure.lifecycle_state,
    error_message text,
    limits tenure.limits,
    current_usages tenure.limits,

    -- offerings
    plugin_options jsonb,

    is_bound boolean, -- mirrors a row of the application's table; false if it once did, and its name may repeat
    is_private boolean, -- NULL unless it is

    -- customers
    abbreviation text,
    accounting_start_date timestamptz
);
CREATE UNIQUE INDEX scopes_by_parent ON scopes (parent_id, (fold_case(slug) COLLATE "C"))
    NULLS NOT DISTINCT;
CREATE INDEX scopes_by_offering ON scopes (offering_id) WHERE offering_id IS NOT NULL;
CREATE INDEX scopes_by_account_role ON scopes (account_role_id) WHERE account_role_id IS NOT NULL;
CREATE INDEX scopes_shared ON scopes (id) WHERE shared;
CREATE INDEX scopes_private ON scopes (id) WHERE is_private;
CREATE UNIQUE INDEX scopes_by_key ON scopes (scope_type, external_key) WHERE external_key IS NOT NULL;
CREATE UNIQUE INDEX scopes_by_project_name ON scopes (parent_id, (fold_case(name) COLLATE "C"))
    WHERE scope_type = 'project' AND NOT is_removed AND is_bound IS NULL;
CREATE INDEX scopes_by_founder ON scopes (created_by) WHERE parent_id IS NULL AND created_by IS NOT NULL;
CREATE UNIQUE INDEX scopes_by_resource_project_name ON scopes (parent_id, (fold_case(name) COLLATE "C"))
    WHERE scope_type = 'resource_project' AND state <> 'terminated';
SELECT pg_extension_config_dump('scopes', '');

CREATE TABLE settings (
    customer_id uuid NOT NULL, -- nil for the whole installation; a user's id in the rows of brakes
    name text COLLATE "C" NOT NULL,
    value text NOT NULL,
    PRIMARY KEY (customer_id, name)
);
SELECT pg_extension_config_dump('settings', '');
