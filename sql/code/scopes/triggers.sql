CREATE FUNCTION guard_scope_update() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    structural CONSTANT text[] := '{id,parent_id,scope_type,slug,offering_id,is_removed,is_suspended,
                                    account_role_id,created,created_by,termination_metadata}'::text[];
    flags CONSTANT text[] := '{blocked,archived}'::text[];
    changes jsonb;
    here place;
BEGIN
    IF NEW.name IS DISTINCT FROM OLD.name THEN
        NEW.name := clean_name(NEW.name, NEW.scope_type);
    END IF;
    IF is_plain_update(OLD, NEW) THEN
        changes := changed_values(scope_values(NEW), scope_values(OLD));
        IF changes IS NULL THEN
            NEW.modified := OLD.modified;
            RETURN NEW;
        ELSIF changes ?| structural THEN
            PERFORM fail('check_violation', format('column "%s" of %s cannot be written directly',
                (SELECT min(c) FROM unnest(structural) c WHERE changes ? c), describe(locate(OLD.id))));
        END IF;

        PERFORM lock_scopes(ARRAY[OLD.id], ARRAY[CASE WHEN changes ?| flags THEN 'exclusive' ELSE 'edit' END]);
        IF changes ?| flags THEN
            PERFORM require_staff('block or archive a customer');
            IF NEW.blocked IS NULL OR NEW.archived IS NULL THEN
                PERFORM fail('invalid_parameter_value', 'the flags of a customer must not be null');
            END IF;
        END IF;
        IF changes - flags <> '{}' THEN
            here := locate(OLD.id);
            IF here.closed_customer_id IS NOT NULL AND NOT is_winding_down(NEW, changes) THEN
                PERFORM require_open(here);
            END IF;
        END IF;
    END IF;

    IF NEW.external_key IS DISTINCT FROM OLD.external_key THEN
        PERFORM require_valid_key(NEW.external_key);
    END IF;
    IF NEW.grace_period_days IS DISTINCT FROM OLD.grace_period_days THEN
        PERFORM require_valid_grace_period(NEW.grace_period_days);
    END IF;
    IF (NEW.name, NEW.parent_id, NEW.is_removed, NEW.external_key, NEW.state = 'terminated')
       IS DISTINCT FROM (OLD.name, OLD.parent_id, OLD.is_removed, OLD.external_key, OLD.state = 'terminated') THEN
        PERFORM require_unique_scope(NEW);
    END IF;
    NEW.modified := time_now();
    RETURN NEW;
END $$;
COMMENT ON FUNCTION guard_scope_update IS
'Trigger: the locks and rules that bind an update of a scope of any type';

-- Triggers fire in the order of their names, and the others count on this one's locks.
CREATE TRIGGER a_guard_update BEFORE UPDATE ON scopes
FOR EACH ROW EXECUTE FUNCTION guard_scope_update();

CREATE FUNCTION require_valid_key(_key text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _key = '' THEN
        PERFORM fail('invalid_parameter_value', 'the external key must not be empty');
    ELSIF length(_key) > 500 THEN
        PERFORM fail('program_limit_exceeded', 'the external key is too long', 'The limit is 500 characters.');
    END IF;
END $$;
COMMENT ON FUNCTION require_valid_key IS 'Raises unless an external key is NULL or has 1 to 500 characters';

CREATE FUNCTION require_valid_grace_period(_days integer) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _days NOT BETWEEN 0 AND 36500 THEN
        PERFORM fail('invalid_parameter_value', format('the grace period must be 0 to 36500 days, not %s', _days));
    END IF;
END $$;
COMMENT ON FUNCTION require_valid_grace_period IS 'Raises 22023 for a negative or absurd grace period';

CREATE FUNCTION record_scope_update() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    -- A change of state has an event of its own.
    was jsonb := scope_values(OLD) - 'state';
    becomes jsonb := scope_values(NEW) - 'state';
BEGIN
    IF was <> becomes THEN
        PERFORM record_event(NEW.scope_type || '_update_succeeded', locate(NEW.id),
            changed_values(was, becomes), changed_values(becomes, was));
    END IF;
    RETURN NULL;
END $$;
COMMENT ON FUNCTION record_scope_update IS 'Trigger: records the columns that an update changed';

CREATE TRIGGER a_record_update AFTER UPDATE ON scopes
FOR EACH ROW WHEN (is_plain_update(OLD, NEW)) EXECUTE FUNCTION record_scope_update();
