CREATE FUNCTION tenure.update_project(
    project tenure.scope_ref, name text DEFAULT NULL, description text DEFAULT NULL,
    start_date date DEFAULT NULL, end_date date DEFAULT NULL, type text DEFAULT NULL, kind text DEFAULT NULL,
    oecd_fos_2007_code text DEFAULT NULL, image_url text DEFAULT NULL, backend_id text DEFAULT NULL,
    zone text DEFAULT NULL, grace_period_days integer DEFAULT NULL, clear text[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    optional CONSTANT jsonb := jsonb_build_object(
        'description', description, 'start_date', start_date, 'end_date', end_date, 'type', type,
        'oecd_fos_2007_code', oecd_fos_2007_code, 'image_url', image_url, 'backend_id', backend_id,
        'zone', zone, 'grace_period_days', grace_period_days);
    changes jsonb := jsonb_strip_nulls(optional);
    field text;
    here place;
    was scopes;
    wanted scopes;
BEGIN
    FOREACH field IN ARRAY coalesce(clear, '{}') LOOP
        IF field IS NULL OR NOT optional ? field THEN
            PERFORM fail('invalid_parameter_value',
                format('"%s" is not a field of a project that can be cleared', field),
                hint => format('These can: %s.', (SELECT string_agg(k, ', ' ORDER BY k) FROM jsonb_object_keys(optional) k)));
        ELSIF optional ->> field IS NOT NULL THEN
            PERFORM fail('invalid_parameter_value', format('the field "%s" is both set and cleared', field));
        END IF;
        changes := changes || jsonb_build_object(field, NULL);
    END LOOP;
    IF changes ? 'type' THEN
        changes := changes || jsonb_build_object('project_type', type);
    END IF;

    here := authorize(project, 'PROJECT.UPDATE',
                      CASE WHEN changes ?| '{zone,start_date}' THEN 'exclusive' ELSE 'edit' END, '{project}');
    SELECT s.* INTO was FROM scopes s WHERE s.id = here.id;
    wanted := jsonb_populate_record(was, changes);
    IF (wanted.end_date, wanted.grace_period_days) IS DISTINCT FROM (was.end_date, was.grace_period_days) THEN
        PERFORM require_holds(actor(), 'PROJECT.SET_END_DATE', here);
    END IF;
    PERFORM require_open(here);
    PERFORM require_end_date_ahead(nullif(wanted.end_date, was.end_date));

    UPDATE scopes s
    SET name = coalesce(name, s.name), kind = coalesce(kind, s.kind),
        description = wanted.description, start_date = wanted.start_date, end_date = wanted.end_date,
        project_type = wanted.project_type, oecd_fos_2007_code = wanted.oecd_fos_2007_code,
        image_url = wanted.image_url, backend_id = wanted.backend_id, zone = wanted.zone,
        grace_period_days = wanted.grace_period_days
    WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.update_project IS
'Sets the fields that are given and empties those named in clear. Requires PROJECT.UPDATE, and PROJECT.SET_END_DATE as well to change the end date or the grace period';

CREATE FUNCTION tenure.set_end_date(project tenure.scope_ref, end_date date) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(project, 'PROJECT.SET_END_DATE', 'edit', '{project}');
BEGIN
    PERFORM require_open(here);
    PERFORM require_end_date_ahead(end_date);
    UPDATE scopes s SET end_date = end_date WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_end_date IS
'Sets a project''s end date, or clears it with NULL, and notes who asked. Requires PROJECT.SET_END_DATE';

CREATE FUNCTION set_suspended(_project uuid, _suspended boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := authorize(_project, 'PROJECT.SUSPEND', 'exclusive', '{project}');
BEGIN
    PERFORM require_open(here);
    PERFORM require_not_removed(here);
    UPDATE scopes s SET is_suspended = _suspended, revision = skip_checks_and_event(s.revision)
    WHERE s.id = here.id AND s.is_suspended <> _suspended;
    IF NOT FOUND THEN
        PERFORM fail('object_not_in_prerequisite_state', format('%s is %s suspended', describe(here),
                                     CASE WHEN _suspended THEN 'already' ELSE 'not' END));
    END IF;
    PERFORM record_event(CASE WHEN _suspended THEN 'project_suspended' ELSE 'project_activated' END, here,
                         jsonb_build_object('is_suspended', NOT _suspended),
                         jsonb_build_object('is_suspended', _suspended));
END $$;
COMMENT ON FUNCTION set_suspended IS 'Authorizes, then suspends a project or lifts its suspension';

CREATE FUNCTION tenure.suspend_project(project tenure.scope_ref) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM set_suspended(project, true);
END $$;
COMMENT ON FUNCTION tenure.suspend_project IS
'Stops a project from taking new members, invitations and resources. Requires PROJECT.SUSPEND';

CREATE FUNCTION tenure.activate_project(project tenure.scope_ref) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM set_suspended(project, false);
END $$;
COMMENT ON FUNCTION tenure.activate_project IS 'Lifts a project''s suspension. Requires PROJECT.SUSPEND';
