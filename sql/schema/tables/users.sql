-- The tables have no foreign keys, so that a restore can load them in any order. References hold
-- because a writer locks what it refers to (see lock_scopes), and a deletion cascades by hand.
-- The nil uuid is never an id.

CREATE TABLE users (
    id uuid PRIMARY KEY CHECK (id <> '00000000-0000-0000-0000-000000000000'),
    is_active boolean NOT NULL DEFAULT true,
    is_staff boolean NOT NULL DEFAULT false,
    is_support boolean NOT NULL DEFAULT false,
    username text NOT NULL,
    email text,
    full_name text,
    service_scope_id uuid, -- the project or customer of a service account
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    modified timestamptz NOT NULL DEFAULT statement_timestamp(),
    external_key text COLLATE "C",
    is_bound boolean NOT NULL DEFAULT false, -- mirrors a row of the application's table
    created_by uuid -- the person behind whoever created a service account
);
CREATE UNIQUE INDEX users_by_key ON users (external_key) WHERE external_key IS NOT NULL;
CREATE UNIQUE INDEX users_by_name ON users ((fold_case(username) COLLATE "C"));
CREATE INDEX users_by_email ON users ((fold_case(email) COLLATE "C")) WHERE email IS NOT NULL;
CREATE INDEX users_by_service_scope ON users (service_scope_id) WHERE service_scope_id IS NOT NULL;
CREATE INDEX users_by_creator ON users (created_by) WHERE created_by IS NOT NULL;
CREATE INDEX users_on_staff ON users (id) WHERE is_staff;
SELECT pg_extension_config_dump('users', '');

CREATE TABLE logins (
    db_role regrole PRIMARY KEY,
    user_id uuid NOT NULL
);
CREATE INDEX logins_by_user ON logins (user_id);
-- A dropped role would be dumped as a number, which may be somebody else's where it is restored.
SELECT pg_extension_config_dump('logins', 'WHERE db_role::oid IN (SELECT oid FROM pg_catalog.pg_roles)');
