-- What an expert would write without the extension, with every advantage that plain tables allow:
-- ancestors stored on each scope, wildcards, accounts and groups expanded beforehand, and covering indexes.
-- It is correct only for this workload and only while nothing changes.
CREATE SCHEMA plain;

CREATE TABLE plain.users AS SELECT id, is_active, is_staff FROM tenure.users;
ALTER TABLE plain.users ADD PRIMARY KEY (id) INCLUDE (is_active, is_staff);

-- Only a customer's owners reach a private resource.
CREATE TABLE plain.scopes AS
SELECT s.id, CASE WHEN s.scope_type = 'project' THEN s.id
                  WHEN s.scope_type = 'resource' AND s.is_private IS NOT TRUE THEN s.parent_id END AS project_id,
       coalesce(parent.parent_id, s.parent_id, s.id) AS customer_id
FROM tenure_private.scopes s LEFT JOIN tenure_private.scopes parent ON parent.id = s.parent_id;
ALTER TABLE plain.scopes ADD PRIMARY KEY (id) INCLUDE (project_id, customer_id);
CREATE INDEX ON plain.scopes (project_id) INCLUDE (id);
CREATE INDEX ON plain.scopes (customer_id) INCLUDE (id);

CREATE TABLE plain.grants AS
SELECT coalesce(member.user_id, g.user_id) AS user_id, g.scope_id, g.role_id, g.expiration_time
FROM tenure.user_roles g LEFT JOIN tenure.user_roles member ON member.scope_id = g.account_id
WHERE g.is_active AND g.scope_type <> 'team' AND coalesce(member.user_id, g.user_id) IS NOT NULL
UNION ALL
SELECT member.user_id, held.scope_id, held.role_id, held.expiration_time
FROM tenure.user_roles member
JOIN tenure_private.grants nested ON nested.members_of = member.scope_id
JOIN tenure_private.grants held ON held.members_of = nested.scope_id
WHERE member.user_id IS NOT NULL;
CREATE INDEX ON plain.grants (user_id) INCLUDE (scope_id, role_id, expiration_time);

CREATE TABLE plain.role_permissions AS
SELECT r.id AS role_id, e.permission::text COLLATE "C" AS permission
FROM tenure.roles r, tenure_private.role_effects(r.id) e WHERE r.is_shipped AND e.effect = 'allow';
ALTER TABLE plain.role_permissions ADD PRIMARY KEY (role_id, permission);

CREATE TABLE plain.denials AS
SELECT h.holder_id AS user_id, h.project_id, e.permission::text COLLATE "C" AS permission
FROM tenure_private.project_role_holders h, tenure_private.role_effects(h.role_id) e WHERE e.effect = 'deny';
ALTER TABLE plain.denials ADD PRIMARY KEY (user_id, project_id, permission);

CREATE FUNCTION plain.has_permission(_user uuid, _permission text, _scope uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM plain.users u, plain.scopes s
        WHERE u.id = _user AND s.id = _scope AND u.is_active AND (u.is_staff OR EXISTS (
            SELECT FROM plain.grants g
            WHERE g.user_id = _user AND g.scope_id IN (s.id, s.project_id, s.customer_id)
              AND (g.expiration_time IS NULL OR g.expiration_time >= statement_timestamp())
              AND (SELECT true FROM plain.role_permissions p
                   WHERE p.role_id = g.role_id AND p.permission = _permission)
              AND (SELECT true FROM plain.denials d
                   WHERE d.user_id = _user AND d.project_id = g.scope_id AND d.permission = _permission) IS NULL)));
END $$;

CREATE FUNCTION plain.permitted_ids(_user uuid, _permission text) RETURNS uuid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF (SELECT is_active AND is_staff FROM plain.users WHERE id = _user) THEN
        RETURN ARRAY(SELECT id FROM plain.scopes);
    END IF;
    RETURN ARRAY(
        SELECT s.id
        FROM plain.users u, plain.grants g,
             LATERAL (SELECT id FROM plain.scopes WHERE customer_id = g.scope_id
                      UNION ALL SELECT id FROM plain.scopes WHERE project_id = g.scope_id) s
        WHERE u.id = _user AND u.is_active AND g.user_id = _user
          AND (g.expiration_time IS NULL OR g.expiration_time >= statement_timestamp())
          AND EXISTS (SELECT FROM plain.role_permissions p
                      WHERE p.role_id = g.role_id AND p.permission = _permission)
          AND NOT EXISTS (SELECT FROM plain.denials d
                          WHERE d.user_id = _user AND d.project_id = g.scope_id AND d.permission = _permission));
END $$;

CREATE TABLE plain.writes (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), user_id uuid, scope_id uuid, role text);
CREATE INDEX ON plain.writes (user_id, scope_id);

GRANT USAGE ON SCHEMA plain TO PUBLIC;
GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA plain TO PUBLIC;

-- One table serves all three: `app` has the obvious policy, `expert` the tuned one, `unprotected` none.
CREATE PROCEDURE guard_table(name regclass) LANGUAGE plpgsql AS $$
DECLARE
    ours text := 'tenure.has_permission(%L, scope_id)';
    experts text := $p$scope_id = ANY ((SELECT plain.permitted_ids(
        current_setting('tenure.acting_user')::uuid, %L))::uuid[])$p$;
BEGIN
    EXECUTE format('GRANT SELECT, INSERT ON %s TO PUBLIC', name);
    EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', name);
    EXECUTE format('CREATE POLICY our_read ON %s FOR SELECT TO app USING (%s)', name, format(ours, 'DOC.READ'));
    EXECUTE format('CREATE POLICY our_write ON %s FOR INSERT TO app WITH CHECK (%s)', name, format(ours, 'DOC.WRITE'));
    EXECUTE format('CREATE POLICY read ON %s FOR SELECT TO expert USING (%s)', name, format(experts, 'DOC.READ'));
    EXECUTE format('CREATE POLICY write ON %s FOR INSERT TO expert WITH CHECK (%s)', name, format(experts, 'DOC.WRITE'));
END $$;
