CREATE FUNCTION default_reason(_type text) RETURNS text
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN format(CASE WHEN claimed_user() IS NULL THEN 'System-initiated role %s' ELSE 'Manual role %s via API' END,
              CASE _type WHEN 'role_granted' THEN 'assignment' WHEN 'role_updated' THEN 'update' ELSE 'removal' END);
COMMENT ON FUNCTION default_reason IS 'The reason in an event of that type on a grant, if its author gives none';

CREATE FUNCTION record_grant_event(_type text, _at place, _was grants, _becomes grants, _reason text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    named jsonb := jsonb_build_object('role_name', role_name(_becomes.role_id));
BEGIN
    PERFORM record_event(_type, _at,
        CASE WHEN _was.id IS NOT NULL THEN to_jsonb(_was) || named END, to_jsonb(_becomes) || named,
        coalesce(_reason, default_reason(_type)),
        user_in(holder_of(_becomes)), account_in(holder_of(_becomes)), _becomes.role_id,
        _by_clock => _type = 'role_revoked' AND NOT is_live(_was));
END $$;
COMMENT ON FUNCTION record_grant_event IS 'Records a change to a grant, with the default reason if none is given';

CREATE FUNCTION is_in_project(_holder uuid, _project uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM grants g WHERE g.holder_id = _holder AND g.project_id = _project AND is_live(g));
END $$;
COMMENT ON FUNCTION is_in_project IS 'Whether a holder has a live grant of its own at or below the project';

CREATE FUNCTION project_role_of(_holder uuid, _project uuid) RETURNS uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    stored uuid := stored_project_role(_holder, _project);
BEGIN
    RETURN CASE WHEN stored IS NOT NULL AND is_in_project(_holder, _project) THEN stored END;
END $$;
COMMENT ON FUNCTION project_role_of IS 'A holder''s project role, dormant or not, unless it has fallen away';

CREATE FUNCTION store_project_role(_project uuid, _holder holder, _role uuid, _reason text, _by_clock boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    was uuid;
BEGIN
    SELECT h.role_id INTO was FROM project_role_holders h
    WHERE h.holder_id = _holder.id AND h.project_id = _project FOR UPDATE;
    IF was IS NOT DISTINCT FROM _role THEN
        RETURN;
    ELSIF _role IS NULL THEN
        DELETE FROM project_role_holders h WHERE h.holder_id = _holder.id AND h.project_id = _project;
    ELSE
        INSERT INTO project_role_holders VALUES (_holder.id, _project, _role, _holder.kind = 'account')
        ON CONFLICT (holder_id, project_id) DO UPDATE SET role_id = excluded.role_id;
    END IF;
    PERFORM record_event(CASE WHEN _role IS NULL THEN 'project_role_cleared' ELSE 'project_role_set' END,
        locate(_project), jsonb_build_object('project_role_id', was), jsonb_build_object('project_role_id', _role),
        _reason, user_in(_holder), account_in(_holder),
        coalesce(_role, was), _by_clock => _by_clock);
END $$;
COMMENT ON FUNCTION store_project_role IS 'Sets or clears a holder''s project role, and records it';

CREATE FUNCTION revoke_grants(_ids uuid[], _reason text) RETURNS integer
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := claimed_user();
    ended grants[] := ARRAY(SELECT g FROM grants g WHERE g.id = ANY (_ids) AND g.revoked_at IS NULL
                            ORDER BY g.id FOR UPDATE);
    was grants;
    becomes grants;
    here place;
BEGIN
    IF ended = '{}' THEN
        RETURN 0;
    END IF;
    UPDATE grants g SET revoked_at = time_now(), revoked_by = CASE WHEN is_live(g) THEN me END
    WHERE g.id = ANY (_ids) AND g.revoked_at IS NULL;

    FOR was IN SELECT * FROM unnest(ended) e ORDER BY e.scope_id, e.created, e.id LOOP
        IF here.id IS DISTINCT FROM was.scope_id THEN
            here := locate(was.scope_id);
        END IF;
        becomes := was;
        becomes.revoked_at := time_now();
        becomes.revoked_by := CASE WHEN is_live(was) THEN me END;
        PERFORM record_grant_event('role_revoked', here, was, becomes,
            CASE WHEN is_live(was) OR _reason = 'Automatic expiration cleanup task' THEN _reason
                 ELSE 'Automatic expiration' END);
    END LOOP;

    PERFORM store_project_role(e.project_id, e.holder, NULL, _reason, e.had_lapsed)
    FROM (SELECT e.holder_id, e.project_id, holder_of(e) AS holder, NOT bool_or(is_live(e)) AS had_lapsed
          FROM unnest(ended) e GROUP BY 1, 2, 3) e
    WHERE stored_project_role(e.holder_id, e.project_id) IS NOT NULL AND NOT is_in_project(e.holder_id, e.project_id);
    RETURN cardinality(ended);
END $$;
COMMENT ON FUNCTION revoke_grants IS
'Revokes grants, records each, and clears the project roles that go with them. Returns how many';

CREATE FUNCTION find_grant(_at place, _role uuid, _holder uuid) RETURNS grants
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    held grants;
BEGIN
    PERFORM require_current('grants_by_holder', _holder);
    SELECT * INTO held FROM grants g WHERE is_grant_of(g, _holder, _at.id, _role) AND g.revoked_at IS NULL FOR UPDATE;
    IF FOUND AND NOT is_live(held) THEN
        PERFORM revoke_grants(ARRAY[held.id], 'Automatic expiration');
        RETURN NULL;
    END IF;
    RETURN held;
END $$;
COMMENT ON FUNCTION find_grant IS 'A live grant, locked, or NULL. One that has lapsed is revoked on the way';

CREATE FUNCTION replan_if_doubled(_inserted tid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_replan_if_doubled';
COMMENT ON FUNCTION replan_if_doubled IS
'Drops the session''s plans when a new row has doubled its table. Any index suits a small table, and no ANALYZE interrupts a bulk load';

-- A condition that is added here must also keep sort_grants from taking such a grant for plain.
CREATE FUNCTION insert_grant(
    _at place, _role roles, _holder holder, _expiration timestamptz, _created_by uuid,
    _reason text, _project_role uuid DEFAULT NULL, _is_owner boolean DEFAULT false,
    _is_agreed boolean DEFAULT false, _steps_down boolean DEFAULT false, _id uuid DEFAULT gen_random_uuid())
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh grants := ROW(_id, _holder.id, _at.id, _role.id, _at.project_id, nullif(_expiration, 'infinity'),
                        NULL, _holder.kind = 'account', _is_owner, _at.scope_type, time_now(), _created_by, NULL,
                        audience_in(_holder), _holder.members_of, _holder.holding_id);
    stored tid;
    headcounts held_quota[];
BEGIN
    IF _steps_down THEN
        PERFORM require_role_fits(_at, _role);
    ELSE
        PERFORM require_grantable(_at, _role, _holder, _expiration);
    END IF;
    IF _project_role IS NOT NULL THEN
        PERFORM require_enabled(use_role(_project_role));
    END IF;
    IF NOT _is_agreed THEN
        PERFORM require_consent(_at, _holder);
    END IF;
    -- A project role whose holder's grants all lapsed must not come back with this one.
    IF stored_project_role(_holder.id, _at.project_id) IS NOT NULL AND NOT is_in_project(_holder.id, _at.project_id) THEN
        PERFORM store_project_role(_at.project_id, _holder, NULL, 'Automatic expiration', _by_clock => true);
    END IF;
    headcounts := hold_user_quotas(_at);
    LOOP
        INSERT INTO grants VALUES (fresh.*)
        ON CONFLICT (holder_id, scope_id, role_id) WHERE revoked_at IS NULL DO NOTHING RETURNING ctid INTO stored;
        EXIT WHEN FOUND;
        IF (find_grant(_at, _role.id, _holder.id)).id IS NOT NULL THEN
            PERFORM refuse_repeated_grant(_at, _role, _holder.id);
        END IF;
    END LOOP;
    IF _holder.kind IN ('members', 'account') THEN
        PERFORM require_sound_nesting(ARRAY[fresh]);
    END IF;
    IF headcounts <> '{}' THEN
        PERFORM check_user_quotas(headcounts);
    END IF;
    PERFORM record_grant_event('role_granted', _at, NULL, fresh, _reason), replan_if_doubled(stored);
    IF _project_role IS NOT NULL THEN
        PERFORM store_project_role(_at.project_id, _holder, _project_role, _reason);
    END IF;
    RETURN fresh.id;
END $$;
COMMENT ON FUNCTION insert_grant IS
'Checks a grant''s conditions, inserts and records it, and sets its holder''s project role if given. _is_agreed if the holder has said yes or need not; _steps_down if it replaces a wider one';

CREATE FUNCTION amend_grant(_at place, _was grants, _expiration timestamptz, _is_owner boolean, _reason text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    becomes grants;
BEGIN
    UPDATE grants g SET expiration_time = nullif(_expiration, 'infinity'), is_owner = _is_owner
    WHERE g.id = _was.id RETURNING * INTO becomes;
    PERFORM record_grant_event('role_updated', _at, _was, becomes, _reason);
END $$;
COMMENT ON FUNCTION amend_grant IS 'Changes and records the expiry and ownership of a locked grant';
