-- A small world for random changes. Ids come from short lists, so that the id of something erased
-- is soon taken again and every question about an id is also asked while it is unknown.

CREATE SCHEMA world;
GRANT USAGE ON SCHEMA world TO PUBLIC;

CREATE TABLE world.slots AS
SELECT md5(kind || n)::uuid AS id, kind, kind || n AS name, row_number() OVER () AS key
FROM (VALUES ('user', 7), ('customer', 5), ('account', 5), ('project', 5), ('service_provider', 2),
             ('offering', 4), ('resource', 8), ('resource_project', 3), ('folder', 4), ('call', 2),
             ('proposal', 2)) AS kinds (kind, size),
     generate_series(1, size) n;
ANALYZE world.slots;
GRANT SELECT ON world.slots TO PUBLIC;

-- Asking about all of these overflows the smallest cache.
CREATE TABLE world.bystanders AS SELECT md5('bystander' || n)::uuid AS id FROM generate_series(1, 1500) n;

CREATE FUNCTION world.one_of(VARIADIC _choices anyarray) RETURNS anyelement LANGUAGE sql AS $$
    SELECT _choices[1 + floor(random() * cardinality(_choices))]
$$;

-- Raises no_data_found when there is nothing to choose from.
CREATE FUNCTION world.choose(_ids uuid[]) RETURNS uuid LANGUAGE plpgsql AS $$
BEGIN
    IF coalesce(cardinality(_ids), 0) = 0 THEN
        RAISE no_data_found;
    END IF;
    RETURN world.one_of(VARIADIC _ids);
END $$;

CREATE VIEW world.census AS
SELECT w.*, EXISTS (SELECT FROM tenure_private.scopes s WHERE s.id = w.id)
            OR EXISTS (SELECT FROM tenure_private.users u WHERE u.id = w.id) AS is_taken
FROM world.slots w;

CREATE FUNCTION world.pick(VARIADIC _kinds text[]) RETURNS uuid LANGUAGE sql AS $$
    SELECT world.choose(array_agg(id ORDER BY key)) FROM world.census WHERE kind = ANY (_kinds) AND is_taken
$$;

CREATE FUNCTION world.vacancy(_kind text) RETURNS uuid LANGUAGE sql AS $$
    SELECT world.choose(array_agg(id ORDER BY key)) FROM world.census WHERE kind = _kind AND NOT is_taken
$$;

CREATE FUNCTION world.name(_id uuid) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT name FROM world.slots WHERE id = _id
$$;

CREATE FUNCTION world.grantable_scope() RETURNS uuid LANGUAGE sql AS $$
    SELECT world.pick(VARIADIC world.one_of(
        '{project}'::text, '{project}', '{project}', '{project}', '{account}', '{customer}', '{offering}',
        '{resource,resource_project,folder}', '{service_provider,call,proposal,resource}')::text[])
$$;

CREATE FUNCTION world.role_for(_scope uuid) RETURNS uuid LANGUAGE sql AS $$
    SELECT world.choose(array_agg(r.id ORDER BY r.name))
    FROM tenure_private.roles r JOIN tenure_private.scopes s ON s.scope_type = r.scope_type
    WHERE s.id = _scope AND r.kind <> 'project'
$$;

-- Mostly one of the world's own roles, now and then a shipped one.
CREATE FUNCTION world.role() RETURNS uuid LANGUAGE sql AS $$
    SELECT world.choose(array_agg(r.id ORDER BY r.name, world.name(r.owner_id))) FROM tenure_private.roles r
    WHERE r.is_shipped = (SELECT random() < 0.1)
$$;

CREATE FUNCTION world.project_role(_project uuid) RETURNS uuid LANGUAGE sql AS $$
    SELECT world.choose(array_agg(r.id ORDER BY r.name)) FROM tenure_private.roles r WHERE r.owner_id = _project
$$;

-- An unrevoked grant; one of a user or of an account, or one on a project, if asked.
CREATE FUNCTION world.grant(_is_account boolean DEFAULT NULL, _scope_type text DEFAULT NULL)
RETURNS tenure_private.grants LANGUAGE sql AS $$
    SELECT * FROM tenure_private.grants WHERE id = (
        SELECT world.choose(array_agg(g.id ORDER BY g.created, g.holder_id, g.scope_id))
        FROM tenure_private.grants g
        WHERE g.revoked_at IS NULL AND g.is_account = coalesce(_is_account, g.is_account)
          AND g.scope_type = coalesce(_scope_type, g.scope_type))
$$;

CREATE FUNCTION world.rule() RETURNS tenure_private.role_rules LANGUAGE plpgsql AS $$
DECLARE
    chosen uuid := world.role();
    rules tenure_private.role_rules[] := ARRAY(
        SELECT r FROM tenure_private.role_rules r WHERE r.role_id = chosen ORDER BY r.position);
BEGIN
    IF cardinality(rules) = 0 THEN
        RAISE no_data_found;
    END IF;
    RETURN world.one_of(VARIADIC rules);
END $$;

CREATE FUNCTION world.pattern() RETURNS text LANGUAGE sql AS $$
    SELECT world.one_of('*'::text, 'doc.*', 'DOC.READ', '*.AUDIT', 'D*E*', 'RESOURCE.*', '*.DELETE', '*_STATE',
                        'DOC.NEW*', '*O*.*T*')
$$;

CREATE FUNCTION world.effect() RETURNS text LANGUAGE sql AS $$
    SELECT world.one_of('allow'::text, 'allow', 'deny', 'deny', 'allow_own')
$$;

CREATE FUNCTION world.side() RETURNS text LANGUAGE sql AS $$
    SELECT world.one_of('consumer'::text, 'provider', 'both')
$$;

-- Some grants lapse within the next few steps.
CREATE FUNCTION world.expiry() RETURNS timestamptz LANGUAGE sql AS $$
    SELECT statement_timestamp() + world.one_of(NULL, NULL, NULL, interval '1 day', random() * interval '2 s')
$$;

-- For each of three permissions, a table behind an index, one with none, and one with its own keys.
DO $$
DECLARE
    verb text;
BEGIN
    FOREACH verb IN ARRAY '{read,meter,audit}'::text[] LOOP
        EXECUTE format($tables$
            CREATE TABLE world.%1$s_indexed AS SELECT id, kind FROM world.slots WHERE kind <> 'user';
            CREATE INDEX ON world.%1$s_indexed (id);
            CREATE POLICY p ON world.%1$s_indexed USING (tenure.has_permission(%2$L, id));
            CREATE TABLE world.%1$s_filtered AS TABLE world.%1$s_indexed;
            CREATE POLICY p ON world.%1$s_filtered USING (tenure.has_permission(%2$L, id));
            CREATE TABLE world.%1$s_keyed AS SELECT id, key FROM world.slots WHERE kind = 'resource';
            CREATE INDEX ON world.%1$s_keyed (key);
            CREATE POLICY p ON world.%1$s_keyed
                USING (tenure.has_permission_on_key(%2$L::tenure.permission, 'resource', key));
            ALTER TABLE world.%1$s_indexed ENABLE ROW LEVEL SECURITY;
            ALTER TABLE world.%1$s_filtered ENABLE ROW LEVEL SECURITY;
            ALTER TABLE world.%1$s_keyed ENABLE ROW LEVEL SECURITY;
            GRANT SELECT ON world.%1$s_indexed, world.%1$s_filtered, world.%1$s_keyed TO PUBLIC
        $tables$, verb, 'doc.' || verb);
    END LOOP;
END $$;

-- The ids of the rows of a keyed table whose keys belong to one of those scopes.
CREATE FUNCTION world.keyed_rows(_scopes uuid[]) RETURNS uuid[] LANGUAGE sql STABLE SECURITY DEFINER AS $$
    SELECT ARRAY(SELECT w.id FROM world.slots w
                 JOIN tenure_private.scopes s ON s.scope_type = 'resource' AND s.external_key = w.key::text
                 WHERE w.kind = 'resource' AND s.id = ANY (_scopes) ORDER BY 1)
$$;

-- A kind of change is a function without arguments, in a schema of its own.
CREATE FUNCTION world.define(_schema name, _name name, _body text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE FUNCTION %I.%I() RETURNS void LANGUAGE plpgsql '
                   'SET search_path = tenure_private, tenure %s AS %L', _schema, _name,
                   CASE WHEN _schema = 'change_rows' THEN 'SET session_replication_role = replica' END,
                   format('DECLARE target uuid; g grants; BEGIN %s; END', _body));
END $$;
