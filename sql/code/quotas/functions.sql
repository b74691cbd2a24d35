CREATE FUNCTION clean_quota(_scope_type text, _name text, _value numeric) RETURNS numeric
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    PERFORM require_given(_value, 'the value of a quota');
    IF _value < 0 AND _value <> -1 THEN
        PERFORM fail('invalid_parameter_value',
            format('quota "%s" cannot be %s', _name, _value), hint => 'Use -1 for unlimited.');
    ELSIF (_scope_type, _name) = ('project', 'projects') THEN
        PERFORM fail('invalid_parameter_value', 'quota "projects" applies only to customers');
    END IF;
    RETURN clean_number(_value, format('quota "%s"', _name));
END $$;
COMMENT ON FUNCTION clean_quota IS 'A valid limit for that quota';

CREATE FUNCTION authorize_quotas(_scope uuid) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    here place;
BEGIN
    -- As in authorize: once before the lock and once after.
    FOR pass IN 1..2 LOOP
        here := find_scope(_scope, '{project,customer}');
        IF here.scope_type = 'project' THEN
            PERFORM require_holds(me, 'PROJECT.SET_QUOTA', here);
        ELSIF here.parent_id IS NULL THEN
            PERFORM require_staff('set the quotas of a top-level customer');
        ELSIF NOT holds(me, 'CUSTOMER.SET_QUOTA', here.parent_id) THEN
            PERFORM fail('insufficient_privilege',
                format('permission denied: CUSTOMER.SET_QUOTA is needed on the parent of %s', describe(here)));
        END IF;
        IF pass = 1 THEN
            PERFORM lock_scopes(ARRAY[here.id], '{exclusive}');
        END IF;
    END LOOP;
    PERFORM require_open(here), require_not_removed(here), require_current('quotas_pkey', here.id);
    -- Nobody keeps a total while there is no limit.
    PERFORM forget_totals(here.id);
    RETURN here;
END $$;
COMMENT ON FUNCTION authorize_quotas IS 'The first step of a change to a scope''s quotas. Shuts out every writer below it';

CREATE FUNCTION tenure.set_quota(scope tenure.scope_ref, name text, value numeric) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_quotas(scope);
    was numeric;
BEGIN
    name := clean_name(name, 'quota');
    value := clean_quota(here.scope_type, name, value);
    was := (SELECT q.value FROM quotas q WHERE q.scope_id = here.id AND q.name = name);
    IF was IS DISTINCT FROM value THEN
        INSERT INTO quotas VALUES (here.id, name, value)
        ON CONFLICT ON CONSTRAINT quotas_pkey DO UPDATE SET value = excluded.value;
        PERFORM record_quota('quota_updated', here, name, was, value);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.set_quota IS
'Limits a project or a customer; -1 is unlimited. A limit below the usage stops growth only. Requires PROJECT.SET_QUOTA, or for a customer CUSTOMER.SET_QUOTA on its parent';

CREATE FUNCTION tenure.delete_quota(scope tenure.scope_ref, name text) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_quotas(scope);
    was numeric;
BEGIN
    name := clean_name(name, 'quota');
    DELETE FROM quotas q WHERE q.scope_id = here.id AND q.name = name RETURNING q.value INTO was;
    IF FOUND THEN
        PERFORM record_quota('quota_deleted', here, name, was, NULL);
    END IF;
    RETURN was IS NOT NULL;
END $$;
COMMENT ON FUNCTION tenure.delete_quota IS
'Removes an explicit limit, so that the default applies; false if there was none. Requires what set_quota does';

CREATE FUNCTION record_quota(
    _type text, _at place, _name text, _old numeric, _new numeric, _scope_type text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    quota jsonb := jsonb_build_object('scope_type', coalesce(_scope_type, _at.scope_type), 'name', _name);
BEGIN
    PERFORM record_event(_type, _at, quota || jsonb_build_object('value', _old),
                         quota || jsonb_build_object('value', _new));
END $$;
COMMENT ON FUNCTION record_quota IS 'Records a change of a limit or of a default';

CREATE FUNCTION forget_totals_named(_name text) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_forget_totals_named';
COMMENT ON FUNCTION forget_totals_named IS 'Forgets the totals of every quota of that name. default_quotas is locked';

CREATE FUNCTION default_quota_to_edit(_scope_type text, _name text) RETURNS default_quotas
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    quota default_quotas;
BEGIN
    PERFORM require_staff('change default quotas');
    quota.scope_type := known_scope_type(_scope_type);
    quota.name := clean_name(_name, 'quota');
    IF quota.scope_type NOT IN ('project', 'customer') THEN
        PERFORM fail('invalid_parameter_value',
            format('only projects and customers have quotas, not scope type "%s"', _scope_type));
    END IF;
    -- Every writer holds this table in ROW SHARE mode from the moment that it looks for a limit.
    LOCK TABLE default_quotas IN EXCLUSIVE MODE;
    PERFORM forget_totals_named(quota.name);
    quota.value := (SELECT d.value FROM default_quotas d WHERE (d.scope_type, d.name) = (quota.scope_type, quota.name));
    RETURN quota;
END $$;
COMMENT ON FUNCTION default_quota_to_edit IS
'The first step of a change to a default. Shuts out every writer that counts toward quotas';

CREATE FUNCTION tenure.set_default_quota(scope_type text, name text, value numeric) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was default_quotas := default_quota_to_edit(scope_type, name);
BEGIN
    value := clean_quota(was.scope_type, was.name, value);
    INSERT INTO default_quotas VALUES (was.scope_type, was.name, value)
    ON CONFLICT ON CONSTRAINT default_quotas_pkey DO UPDATE SET value = excluded.value, pristine = false;
    IF was.value IS DISTINCT FROM value THEN
        PERFORM record_quota('default_quota_updated', NULL, was.name, was.value, value, was.scope_type);
    END IF;
END $$;
COMMENT ON FUNCTION tenure.set_default_quota IS
'Sets the limit of every project, or every customer, that has none of its own; -1 is unlimited. Requires staff';

CREATE FUNCTION tenure.delete_default_quota(scope_type text, name text) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    was default_quotas := default_quota_to_edit(scope_type, name);
BEGIN
    -- A restore would bring it back.
    IF (was.scope_type, was.name) = ('project', 'network') THEN
        PERFORM fail('object_not_in_prerequisite_state',
            'the shipped default quota "network" cannot be deleted', hint => 'Set it to -1 instead.');
    END IF;
    DELETE FROM default_quotas d WHERE (d.scope_type, d.name) = (was.scope_type, was.name);
    IF FOUND THEN
        PERFORM record_quota('default_quota_deleted', NULL, was.name, was.value, NULL, was.scope_type);
    END IF;
    RETURN was.value IS NOT NULL;
END $$;
COMMENT ON FUNCTION tenure.delete_default_quota IS 'Removes a default; false if there was none. Requires staff';


CREATE TRIGGER displace_pristine BEFORE INSERT ON default_quotas
FOR EACH ROW EXECUTE FUNCTION displace_pristine('scope_type', 'name');
ALTER TABLE default_quotas ENABLE ALWAYS TRIGGER displace_pristine;
