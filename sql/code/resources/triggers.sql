-- Triggers fire in the order of their names: the legal move, the locks and rules, then the totals.

CREATE FUNCTION check_transition() RETURNS trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_check_transition';
COMMENT ON FUNCTION check_transition IS 'Trigger: the state machine of resources and resource projects';

CREATE TRIGGER allocation_1_transition BEFORE UPDATE ON scopes FOR EACH ROW
WHEN (NEW.state IS DISTINCT FROM OLD.state) EXECUTE FUNCTION check_transition();

CREATE FUNCTION guard_allocation() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := locate(OLD.id);
    mode text := CASE WHEN NEW.state = OLD.state THEN 'edit' ELSE lock_mode_for(NEW.state) END;
BEGIN
    -- Which components a resource has limits for decides what its resource projects count toward.
    IF OLD.offering_id IS NOT NULL AND NEW.limits <> OLD.limits
       AND ARRAY(SELECT jsonb_object_keys(NEW.limits::jsonb)) <> ARRAY(SELECT jsonb_object_keys(OLD.limits::jsonb)) THEN
        mode := 'exclusive';
    END IF;
    PERFORM lock_scopes(ARRAY[here.id, here.offering_id], ARRAY[mode]);
    here := locate(OLD.id);
    NEW := clean_allocation(NEW);
    IF here.project_status IN ('suspended', 'expired') AND grows(OLD, NEW) THEN
        PERFORM require_growing(here);
    END IF;
    IF NEW.current_usages <> OLD.current_usages THEN
        PERFORM require_known_usages(NEW, here.offering_id);
    END IF;
    IF NEW.state <> OLD.state AND OLD.state = 'erred' THEN
        NEW.error_message := NULL;
    END IF;

    IF OLD.state = 'terminated' AND NEW.state <> 'terminated' THEN
        PERFORM require_may_allocate(NEW, locate(OLD.parent_id));
    ELSIF OLD.state = 'terminated' AND NEW.limits <> OLD.limits THEN
        PERFORM fail('object_not_in_prerequisite_state', format('%s is terminated', describe(here)));
    ELSIF NEW.state <> OLD.state AND NEW.state IN ('terminating', 'terminated') THEN
        PERFORM require_current_subtree(here.id);
        IF NEW.state = 'terminated' THEN
            -- Not after the update, because grants are locked before gates.
            PERFORM disband(subtree_of(here.id));
        END IF;
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION guard_allocation IS 'Trigger: the locks and rules for an update of a resource or a resource project';

CREATE TRIGGER allocation_2_guard BEFORE UPDATE ON scopes FOR EACH ROW
WHEN (OLD.state IS NOT NULL
      AND (NEW.state, NEW.limits, NEW.current_usages, NEW.kind, NEW.zone)
          IS DISTINCT FROM (OLD.state, OLD.limits, OLD.current_usages, OLD.kind, OLD.zone))
EXECUTE FUNCTION guard_allocation();

CREATE FUNCTION post_allocation() RETURNS trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
AS 'MODULE_PATHNAME', 'tenure_post_allocation';
COMMENT ON FUNCTION post_allocation IS 'Trigger: locks the caps and quotas that an update touches, and updates their totals';

CREATE TRIGGER allocation_3_post BEFORE UPDATE ON scopes FOR EACH ROW
WHEN (OLD.state IS NOT NULL AND (NEW.state = 'terminated', NEW.limits, NEW.kind)
                                IS DISTINCT FROM (OLD.state = 'terminated', OLD.limits, OLD.kind))
EXECUTE FUNCTION post_allocation();

CREATE FUNCTION check_allocation() RETURNS trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
AS 'MODULE_PATHNAME', 'tenure_check_allocation';
COMMENT ON FUNCTION check_allocation IS 'Trigger: holds the end state of a statement to bounds, caps and quotas';

CREATE TRIGGER allocation_4_check AFTER UPDATE ON scopes FOR EACH ROW
WHEN (OLD.state IS NOT NULL AND (NEW.state = 'terminated', NEW.limits, NEW.kind)
                                IS DISTINCT FROM (OLD.state = 'terminated', OLD.limits, OLD.kind))
EXECUTE FUNCTION check_allocation();

CREATE FUNCTION follow_transition() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM record_event(NEW.scope_type || '_state_changed', locate(NEW.id),
                         jsonb_build_object('state', OLD.state), jsonb_build_object('state', NEW.state));
    IF NEW.scope_type = 'resource' AND NEW.state IN ('terminating', 'terminated') THEN
        PERFORM terminate_scopes(
            ARRAY(SELECT s.id FROM scopes s WHERE s.parent_id = NEW.id AND s.state <> 'terminated'),
            NEW.state = 'terminated');
    END IF;
    RETURN NULL;
END $$;
COMMENT ON FUNCTION follow_transition IS 'Trigger: records a change of state, and passes a termination down';

CREATE TRIGGER allocation_5_follow AFTER UPDATE ON scopes FOR EACH ROW
WHEN (NEW.state <> OLD.state) EXECUTE FUNCTION follow_transition();

CREATE FUNCTION guard_live_deletion() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM require_staff(format('delete %s "%s" before it is terminated', replace(OLD.scope_type, '_', ' '), OLD.name));
    RETURN OLD;
END $$;
COMMENT ON FUNCTION guard_live_deletion IS 'Trigger: keeps a consumer from erasing what its provider still runs';

CREATE TRIGGER allocation_deletion BEFORE DELETE ON scopes FOR EACH ROW
WHEN (OLD.state <> 'terminated') EXECUTE FUNCTION guard_live_deletion();
