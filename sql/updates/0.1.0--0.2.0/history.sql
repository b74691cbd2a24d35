CREATE INDEX departures_by_scope ON events (scope_id) WHERE old_values ? 'slug';
CREATE INDEX departures_by_home ON events ((
    CASE WHEN event_type = 'resource_deletion_succeeded' THEN old_values ->> 'offering_id'
         WHEN event_type = 'customer_deletion_succeeded' OR event_type LIKE '%\_moved'
             THEN old_values ->> 'parent_id' END::uuid)) WHERE old_values ? 'slug';
