ALTER TABLE users ADD created_by uuid;
UPDATE users u SET created_by = e.initiated_by_id FROM events e
WHERE e.event_type = 'user_creation_succeeded' AND e.user_id = u.id AND u.service_scope_id IS NOT NULL;
CREATE INDEX users_by_creator ON users (created_by) WHERE created_by IS NOT NULL;

DROP INDEX grants_by_role;
CREATE INDEX grants_by_role ON grants (role_id, scope_id);
