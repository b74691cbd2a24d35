-- An account role narrows the grants at or below its account's customer, and a project role those at
-- or below its project: that scope is its bound. Such a role comes and goes with other changes, and
-- each of those is judged here by the grants that it reaches.

CREATE FUNCTION stands_alone(
    _user uuid, _project uuid, _until timestamptz DEFAULT 'infinity', _ending uuid[] DEFAULT '{}')
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM grants g WHERE g.holder_id = _user AND g.scope_id = _project
                     AND g.scope_type = 'project' AND is_live(g, _until) AND g.id <> ALL (_ending));
END $$;
COMMENT ON FUNCTION stands_alone IS
'Whether a grant of the user''s own on a project keeps their accounts'' project roles off them until then';

CREATE FUNCTION reached_grants(_holders uuid[], _bound uuid, _without uuid[]) RETURNS SETOF grants
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    accounts uuid[] := ARRAY(SELECT DISTINCT unnest(subtree_of(h)) FROM unnest(_holders) h);
    people uuid[];
    everyone uuid[];
BEGIN
    PERFORM require_current('scopes_by_parent', a), require_current('grants_by_scope', a) FROM unnest(accounts) a;
    -- IS TRUE keeps the planner from walking the whole index of unrevoked grants.
    people := ARRAY(SELECT unnest(_holders)
                    UNION SELECT g.holder_id FROM grants g
                          WHERE g.scope_id = ANY (accounts) AND is_live(g) IS TRUE
                            AND NOT stands_alone(g.holder_id, _bound));
    everyone := ARRAY(SELECT unnest(people || accounts) UNION SELECT unnest(accounts_of(p)) FROM unnest(people) p
                      EXCEPT SELECT unnest(_without));
    PERFORM require_current('grants_by_holder', h) FROM unnest(everyone) h;
    RETURN QUERY
    SELECT g.* FROM grants g
    WHERE g.holder_id = ANY (everyone) AND is_live(g) AND g.id <> ALL (_without) AND _bound = ANY (chain_of(g.scope_id));
END $$;
COMMENT ON FUNCTION reached_grants IS
'The live grants that a narrowing role on those users or accounts reaches, less the grants and holders in _without';

CREATE FUNCTION require_may_reshape(
    _actor uuid, _permission tenure.permission, _bound uuid, _holders uuid[], _gained ability[],
    _without uuid[] DEFAULT '{}')
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    mine record;
BEGIN
    IF _gained <> '{}' AND is_own(_actor, _holders) THEN
        FOR mine IN
            SELECT g.role_id, g.scope_id, g.is_owner, coalesce(g.expiration_time, 'infinity') AS until
            FROM reached_grants(ARRAY[_actor], _bound, _without) g
            WHERE EXISTS (SELECT * FROM unnest(_gained)
                          INTERSECT (SELECT * FROM unnest(role_reach(g.role_id))
                                     UNION SELECT 'PROJECT.DELETE', false WHERE g.is_owner))
        LOOP
            PERFORM require_independent(_actor, _permission, _bound, mine.until),
                    require_may_confer(_actor, mine.role_id, mine.scope_id, mine.until, mine.is_owner);
        END LOOP;
    END IF;
    -- No project role touches what the owner's grant adds, being dormant for an admin.
    PERFORM require_may_confer(_actor, g.role_id, g.scope_id, NULL, g.is_owner)
    FROM (SELECT DISTINCT g.role_id, g.scope_id, g.is_owner AND g.scope_id <> _bound AS is_owner
          FROM reached_grants(array_remove(_holders, _actor), _bound, _without) g WHERE g.holder_id <> _actor) g;
END $$;
COMMENT ON FUNCTION require_may_reshape IS
'The guards on narrowing or un-narrowing those holders within a bound. _gained is what is no longer withheld';

CREATE FUNCTION is_admin_for_good(_holder uuid, _project uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM grants g
                   WHERE is_grant_of(g, _holder, _project, system_role('PROJECT.ADMIN')) AND is_live(g, 'infinity'));
END $$;
COMMENT ON FUNCTION is_admin_for_good IS 'Whether a holder''s project role there is dormant with no end in sight';

CREATE FUNCTION account_project_roles(_accounts uuid[], _user uuid) RETURNS TABLE (bound uuid, role_id uuid)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('project_role_holders_pkey', a), require_current('grants_by_holder', a)
    FROM unnest(_accounts) a;
    RETURN QUERY
    SELECT DISTINCT h.project_id, h.role_id FROM project_role_holders h
    WHERE h.holder_id = ANY (_accounts) AND is_in_project(h.holder_id, h.project_id)
      AND NOT stands_alone(_user, h.project_id) AND NOT is_admin_for_good(h.holder_id, h.project_id);
END $$;
COMMENT ON FUNCTION account_project_roles IS 'The project roles of those accounts that bind a member, now or in time';

CREATE FUNCTION narrowing_roles(_accounts uuid[], _user uuid) RETURNS TABLE (bound uuid, role_id uuid)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    RETURN QUERY
    SELECT (locate(s.id)).customer_id, s.account_role_id FROM scopes s
    WHERE s.id = ANY (_accounts) AND s.account_role_id IS NOT NULL
    UNION SELECT p.bound, p.role_id FROM account_project_roles(_accounts, _user) p;
END $$;
COMMENT ON FUNCTION narrowing_roles IS 'The account roles and project roles that those accounts put on a member';

CREATE FUNCTION accounts_at_stake(_account uuid, _user uuid, _until timestamptz, _ending uuid[]) RETURNS uuid[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(
        SELECT s.id FROM scopes s WHERE s.id = ANY (chain_of(_account)) AND s.scope_type = 'account'
        EXCEPT
        SELECT unnest(chain_of(g.scope_id)) FROM grants g
        WHERE g.holder_id = _user AND g.scope_type = 'account' AND is_live(g, _until) AND g.id <> ALL (_ending));
END $$;
COMMENT ON FUNCTION accounts_at_stake IS
'An account and those above it, less those that other grants keep the user in until then';

CREATE FUNCTION require_may_join(_actor uuid, _permission tenure.permission, _at place, _user uuid, _until timestamptz)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('grants_by_holder', h) FROM unnest(_at.chain || _user) h;
    PERFORM require_may_confer(_actor, g.role_id, g.scope_id,
                               CASE WHEN _user = _actor THEN least(_until, g.expiration_time) END, g.is_owner)
    FROM grants g WHERE g.holder_id = ANY (_at.chain) AND g.is_account AND is_live(g);
    IF _user IS NOT NULL THEN
        PERFORM require_may_reshape(_actor, _permission, n.bound, ARRAY[_user], '{}')
        FROM narrowing_roles(accounts_at_stake(_at.id, _user, _until, '{}'), _user) n;
    END IF;
END $$;
COMMENT ON FUNCTION require_may_join IS 'Joining an account confers its grants and brings its narrowing roles';

CREATE FUNCTION require_may_part(
    _actor uuid, _permission tenure.permission, _grant grants, _until timestamptz, _ending uuid[])
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    accounts uuid[] := accounts_at_stake(_grant.scope_id, _grant.holder_id, _until, _ending);
BEGIN
    PERFORM require_may_reshape(_actor, _permission, n.bound, ARRAY[_grant.holder_id], role_gain(n.role_id, NULL),
                                _ending || accounts)
    FROM narrowing_roles(accounts, _grant.holder_id) n;
    IF _grant.holder_id <> _actor THEN
        PERFORM require_may_confer(_actor, g.role_id, g.scope_id, NULL, g.is_owner)
        FROM grants g WHERE g.holder_id = ANY (accounts) AND is_live(g);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_part IS 'Leaving an account takes its grants away and lifts its narrowing roles';

CREATE FUNCTION require_may_displace(
    _actor uuid, _permission tenure.permission, _project uuid, _user uuid, _instead uuid)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    accounts uuid[] := accounts_of(_user);
BEGIN
    IF accounts <> '{}' THEN
        PERFORM require_may_reshape(_actor, _permission, _project, ARRAY[_user], role_gain(p.role_id, _instead))
        FROM account_project_roles(accounts, _user) p WHERE p.bound = _project;
    END IF;
END $$;
COMMENT ON FUNCTION require_may_displace IS
'The guards on freeing a user from their accounts'' project roles, for a project role of their own or for none';

CREATE FUNCTION require_may_enter(
    _actor uuid, _permission tenure.permission, _at place, _role uuid, _holder uuid, _until timestamptz)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    narrowed_by uuid;
BEGIN
    PERFORM require_current('project_role_holders_pkey', _holder);
    narrowed_by := project_role_of(_holder, _at.project_id);
    IF narrowed_by IS NULL THEN
        IF _at.scope_type = 'project' AND accounts_of(_holder) <> '{}' AND NOT stands_alone(_holder, _at.id, _until) THEN
            PERFORM require_may_displace(_actor, _permission, _at.id, _holder, NULL);
        END IF;
    ELSIF _role = system_role('PROJECT.ADMIN') THEN
        PERFORM require_may_reshape(_actor, _permission, _at.id, ARRAY[_holder], role_gain(narrowed_by, NULL)),
                require_may_displace(_actor, _permission, _at.id, _holder, NULL);
    ELSIF NOT stays_in_project(_holder, _at.project_id, _until, '{}') THEN
        PERFORM require_may_displace(_actor, _permission, _at.project_id, _holder, narrowed_by);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_enter IS
'A grant in a project can put its holder''s project role to sleep, or free them from their accounts''';

CREATE FUNCTION stays_in_project(_holder uuid, _project uuid, _until timestamptz, _ending uuid[]) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM grants g WHERE g.holder_id = _holder AND g.project_id = _project
                     AND is_live(g, _until) AND g.id <> ALL (_ending));
END $$;
COMMENT ON FUNCTION stays_in_project IS 'Whether other grants keep a holder at or below a project until then';

CREATE FUNCTION require_may_wake(_actor uuid, _grant grants) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('project_role_holders_pkey', _grant.holder_id);
    IF _grant.role_id = system_role('PROJECT.ADMIN') AND project_role_of(_grant.holder_id, _grant.project_id) IS NOT NULL
    THEN
        PERFORM require_may_reshape(_actor, NULL, _grant.project_id, ARRAY[_grant.holder_id], '{}');
    END IF;
END $$;
COMMENT ON FUNCTION require_may_wake IS 'The end of an admin''s grant wakes their project role';

CREATE FUNCTION require_may_exit(
    _actor uuid, _permission tenure.permission, _grant grants, _until timestamptz, _ending uuid[])
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    holder uuid := _grant.holder_id;
    project uuid := _grant.project_id;
    narrowed_by uuid;
BEGIN
    PERFORM require_may_wake(_actor, _grant);
    narrowed_by := project_role_of(holder, project);
    IF narrowed_by IS NOT NULL THEN
        IF _grant.role_id <> system_role('PROJECT.ADMIN') AND NOT stays_in_project(holder, project, _until, _ending) THEN
            PERFORM require_may_reshape(_actor, _permission, project, ARRAY[holder], role_gain(narrowed_by, NULL), _ending);
        END IF;
    ELSIF _grant.scope_id = project AND NOT stands_alone(holder, project, _until, _ending) THEN
        PERFORM require_may_reshape(_actor, _permission, project, ARRAY[holder], '{}', _ending)
        WHERE project IN (SELECT p.bound FROM account_project_roles(accounts_of(holder), NULL) p);
    END IF;
END $$;
COMMENT ON FUNCTION require_may_exit IS
'The end of a grant in a project can wake or lift its holder''s project role, or put them under their accounts''';

CREATE FUNCTION require_may_set_project_role(_actor uuid, _project uuid, _holder uuid, _role uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    was uuid := project_role_of(_holder, _project);
BEGIN
    IF was IS DISTINCT FROM _role AND NOT is_privileged(_actor) THEN
        PERFORM require_may_reshape(_actor, 'PROJECT.UPDATE_PERMISSION', _project, ARRAY[_holder], role_gain(was, _role));
        IF was IS NULL THEN
            PERFORM require_may_displace(_actor, 'PROJECT.UPDATE_PERMISSION', _project, _holder, _role);
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION require_may_set_project_role IS 'The guards on setting, changing or clearing a project role';
