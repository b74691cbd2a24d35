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
    new_values jsonb,
    agent text -- as limit_access named it
);
CREATE INDEX events_by_scope ON events (scope_id) WHERE scope_id IS NOT NULL;
CREATE INDEX events_by_customer ON events (customer_id) WHERE customer_id IS NOT NULL;
-- Only the event of a move or an erasure has a slug among its old values.
CREATE INDEX departures_by_scope ON events (scope_id) WHERE old_values ? 'slug';
CREATE INDEX departures_by_home ON events ((
    CASE WHEN event_type = 'resource_deletion_succeeded' THEN old_values ->> 'offering_id'
         WHEN event_type = 'customer_deletion_succeeded' OR event_type LIKE '%\_moved'
             THEN old_values ->> 'parent_id' END::uuid)) WHERE old_values ? 'slug';
SELECT pg_extension_config_dump('events', '');
SELECT pg_extension_config_dump('events_id_seq', '');
