-- What a shard needs to answer questions: the tables of the verdict, and those that say who may see
-- a role or what a setting is. The change log, logins and access levels belong to each database,
-- and events, invitations, mail, quotas and checklists stay where changes are made.
CREATE FUNCTION published_tables() RETURNS TABLE (relation regclass, row_filter text)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    -- The filter is the dump's: a shard has the unedited shipped rows from its own install script.
    SELECT c.relation::regclass, c.row_filter
    FROM pg_extension e, unnest(e.extconfig, e.extcondition) c (relation, row_filter)
    WHERE e.extname = 'pg_tenure'
      AND c.relation::regclass = ANY ('{users, scope_types, scopes, settings, permissions, roles, role_rules,
                                        role_availability, grants, project_role_holders}'::regclass[])
$$;
COMMENT ON FUNCTION published_tables IS 'The tables that travel to shards, each with its WHERE clause';

-- PostgreSQL filters updates and deletions only on columns of the replica identity.
DO $$
DECLARE
    filtered regclass;
BEGIN
    FOR filtered IN SELECT t.relation FROM published_tables() t WHERE t.row_filter <> '' LOOP
        EXECUTE format('ALTER TABLE %s REPLICA IDENTITY FULL', filtered);
    END LOOP;
END $$;

CREATE FUNCTION tenure.create_publication(name text DEFAULT 'pg_tenure', subscriber regrole DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    published record;
BEGIN
    PERFORM require_admin('publish the authorization tables');
    PERFORM require_staff('publish the authorization tables');
    name := clean_name(name, 'publication');
    IF name <> name::name::text THEN
        PERFORM fail('program_limit_exceeded', 'the name of the publication is too long', 'The limit is 63 bytes.');
    ELSIF subscriber IS NOT NULL AND NOT EXISTS (SELECT FROM pg_roles r WHERE r.oid = subscriber) THEN
        PERFORM fail('undefined_object', format('database role %s does not exist', subscriber));
    END IF;

    IF NOT EXISTS (SELECT FROM pg_publication p WHERE p.pubname = name) THEN
        EXECUTE format('CREATE PUBLICATION %I', name);
    ELSIF NOT EXISTS (SELECT FROM pg_publication p
                      WHERE p.pubname = name AND NOT p.puballtables
                        AND p.pubinsert AND p.pubupdate AND p.pubdelete AND p.pubtruncate) THEN
        PERFORM fail('object_not_in_prerequisite_state',
            format('publication "%s" cannot carry the authorization tables', name),
                     'It is FOR ALL TABLES, or it leaves out some kind of change.', 'Choose another name.');
    END IF;

    FOR published IN SELECT * FROM published_tables() LOOP
        IF NOT EXISTS (SELECT FROM pg_publication_rel r JOIN pg_publication p ON p.oid = r.prpubid
                       WHERE p.pubname = name AND r.prrelid = published.relation) THEN
            EXECUTE format('ALTER PUBLICATION %I ADD TABLE %s %s', name, published.relation,
                           regexp_replace(published.row_filter, '^WHERE (.*)', 'WHERE (\1)'));
        END IF;
        IF subscriber IS NOT NULL THEN
            EXECUTE format('GRANT USAGE ON SCHEMA tenure_private TO %1$s; GRANT SELECT ON %2$s TO %1$s',
                           subscriber, published.relation);
        END IF;
    END LOOP;
    PERFORM record_event('publication_created', NULL,
                         _new => jsonb_build_object('name', name, 'subscriber', subscriber::text));
END $$;
COMMENT ON FUNCTION tenure.create_publication IS
'Publishes the tables that checks read, for shards to subscribe to, and lets the subscriber''s database role copy them. Repeatable: it adds what the publication lacks. Requires the admin level, and staff or System';
