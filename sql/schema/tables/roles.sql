-- A `pristine` row is as the install script wrote it, and is not dumped. The first edit clears the
-- flag, on a role together with all its rules; loading an edited row displaces the pristine one.

CREATE TABLE permissions (
    name tenure.permission PRIMARY KEY,
    side text NOT NULL DEFAULT 'consumer' CHECK (side IN ('consumer', 'provider', 'both')),
    is_shipped boolean NOT NULL DEFAULT false,
    pristine boolean NOT NULL DEFAULT false,
    description text,
    inherits boolean NOT NULL DEFAULT true,
    needs_active boolean NOT NULL DEFAULT false
);
SELECT pg_extension_config_dump('permissions', 'WHERE NOT pristine');

CREATE TABLE roles (
    id uuid PRIMARY KEY,
    kind text NOT NULL CHECK (kind IN ('system', 'customer', 'offering', 'project')),
    owner_id uuid, -- the customer, offering or project that defines it
    scope_type text COLLATE "C" NOT NULL,
    name text NOT NULL,
    description text,
    is_active boolean NOT NULL DEFAULT true,
    is_shipped boolean NOT NULL DEFAULT false,
    pristine boolean NOT NULL DEFAULT false,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    modified timestamptz NOT NULL DEFAULT statement_timestamp(),
    included_ids uuid[], -- in order; NULL for none
    other_types text[] COLLATE "C", -- on which it can be granted too; NULL for none
    CHECK ((kind = 'system') = (owner_id IS NULL))
);
CREATE UNIQUE INDEX roles_by_owner ON roles (owner_id, (fold_case(name) COLLATE "C"), scope_type)
    NULLS NOT DISTINCT;
CREATE INDEX roles_by_name ON roles ((fold_case(name) COLLATE "C"));
CREATE INDEX roles_composed ON roles (id) WHERE included_ids IS NOT NULL;
SELECT pg_extension_config_dump('roles', 'WHERE NOT pristine');

CREATE TABLE role_rules (
    role_id uuid NOT NULL,
    position integer NOT NULL,
    pattern tenure.permission_pattern NOT NULL,
    effect text NOT NULL CHECK (effect IN ('allow', 'deny', 'allow_own')),
    description text,
    pristine boolean NOT NULL DEFAULT false,
    PRIMARY KEY (role_id, pattern)
);
CREATE INDEX role_rules_in_order ON role_rules (role_id, position);
SELECT pg_extension_config_dump('role_rules', 'WHERE NOT pristine');

CREATE TABLE role_availability (
    role_id uuid NOT NULL,
    scope_id uuid NOT NULL,
    PRIMARY KEY (role_id, scope_id)
);
CREATE INDEX role_availability_by_scope ON role_availability (scope_id);
SELECT pg_extension_config_dump('role_availability', '');
