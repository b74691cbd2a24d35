CREATE TABLE events (
    id bigserial PRIMARY KEY,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    scope_id uuid,
    project_id uuid,
    customer_id uuid,
    user_id uuid,
    account_id uuid,
    role_id uuid,
    initiated_by_id uuid, -- NULL for System
    event_type text NOT NULL,
    initiated_by text NOT NULL,
    reason text,
    old_values jsonb,
    new_values jsonb
);
CREATE INDEX events_by_scope ON events (scope_id) WHERE scope_id IS NOT NULL;
CREATE INDEX events_by_customer ON events (customer_id) WHERE customer_id IS NOT NULL;
SELECT pg_extension_config_dump('events', '');
SELECT pg_extension_config_dump('events_id_seq', '');
