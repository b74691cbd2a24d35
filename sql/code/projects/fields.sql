CREATE FUNCTION utc_today() RETURNS date
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (time_now() AT TIME ZONE 'UTC')::date;
COMMENT ON FUNCTION utc_today IS 'The UTC date of the statement';
GRANT EXECUTE ON FUNCTION utc_today TO PUBLIC;

CREATE FUNCTION has_expired(_end_date date, _grace_period_days integer) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(utc_today() - _end_date >= coalesce(_grace_period_days, 0), false);
COMMENT ON FUNCTION has_expired IS 'Whether an end date and its grace period have run out';
GRANT EXECUTE ON FUNCTION has_expired TO PUBLIC;

CREATE FUNCTION project_has_expired(_project scopes) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN has_expired((_project).end_date, coalesce(
    (_project).grace_period_days,
    (SELECT c.grace_period_days FROM scopes c WHERE c.id = (_project).parent_id)));
COMMENT ON FUNCTION project_has_expired IS 'Whether the project has run out, be it suspended or not';

CREATE FUNCTION require_not_removed(_at place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _at.project_status = 'removed' THEN
        PERFORM fail('object_not_in_prerequisite_state', format('%s is removed',
            CASE WHEN _at.id = _at.project_id THEN describe(_at) ELSE 'the project of ' || describe(_at) END),
            hint => 'Recover the project first.');
    END IF;
END $$;
COMMENT ON FUNCTION require_not_removed IS 'Raises 55000 at or below a removed project';

CREATE FUNCTION require_end_date_ahead(_end_date date) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _end_date < utc_today() THEN
        PERFORM fail('invalid_parameter_value', format('the end date %s is in the past', _end_date));
    END IF;
END $$;
COMMENT ON FUNCTION require_end_date_ahead IS 'Raises 22023 for a date before today; NULL passes';

CREATE FUNCTION clean_project(_row scopes) RETURNS scopes
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    -- The OECD's 2007 classification has six fields, each with this many subfields.
    subfields CONSTANT integer[] := '{7,11,5,5,9,5}'::integer[];
    code text[] := regexp_match(_row.oecd_fos_2007_code, '^([1-6])(?:\.([1-9][0-9]?))?$');
BEGIN
    PERFORM require_valid_grace_period(_row.grace_period_days);
    IF _row.kind IS NULL OR _row.kind NOT IN ('default', 'course', 'public') THEN
        PERFORM fail('invalid_parameter_value', format('"%s" is not a kind of project', _row.kind),
                     hint => 'The kinds are default, course and public.');
    ELSIF greatest(_row.start_date, _row.end_date) > '9999-12-31'
          OR least(_row.start_date, _row.end_date) < '0001-01-01' THEN
        PERFORM fail('invalid_parameter_value', 'a project''s start and end dates must be in the years 1 to 9999');
    ELSIF _row.end_date < _row.start_date THEN
        PERFORM fail('invalid_parameter_value',
            format('the end date %s is before the start date %s', _row.end_date, _row.start_date));
    ELSIF _row.oecd_fos_2007_code IS NOT NULL
          AND (code IS NULL OR code[2]::integer > subfields[code[1]::integer]) THEN
        PERFORM fail('invalid_parameter_value', format('"%s" is not an OECD FOS 2007 code', _row.oecd_fos_2007_code),
                     hint => 'A code is a field, such as 1, or a subfield, such as 1.2.');
    ELSIF _row.image_url !~* '^https?://[^[:space:][:cntrl:]]+$' THEN
        PERFORM fail('invalid_text_representation',
            format('the image URL "%s" is not an http or https URL', _row.image_url));
    ELSIF _row.zone IS NOT NULL THEN
        _row.zone := clean_name(_row.zone, 'zone');
    END IF;
    RETURN _row;
END $$;
COMMENT ON FUNCTION clean_project IS 'The row with valid fields. These rules hold however a project is written';

CREATE FUNCTION check_project_update() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    misplaced scopes;
BEGIN
    IF OLD.is_removed AND is_plain_update(OLD, NEW) THEN
        PERFORM require_not_removed(locate(OLD.id));
    END IF;
    NEW := clean_project(NEW);
    IF NEW.end_date IS DISTINCT FROM OLD.end_date THEN
        NEW.end_date_requested_by := CASE WHEN NEW.end_date IS NOT NULL THEN claimed_user() END;
    END IF;
    -- New resources depend on the zone, and new invitations on the start date.
    IF (NEW.zone, NEW.start_date) IS DISTINCT FROM (OLD.zone, OLD.start_date) THEN
        PERFORM lock_scopes(ARRAY[OLD.id], '{exclusive}');
        PERFORM require_current_subtree(OLD.id);
    END IF;
    IF NEW.zone IS DISTINCT FROM OLD.zone THEN
        SELECT r.* INTO misplaced FROM scopes r
        WHERE r.parent_id = OLD.id AND r.scope_type = 'resource' AND r.zone <> NEW.zone AND r.state <> 'terminated'
        LIMIT 1;
        IF FOUND THEN
            PERFORM fail('check_violation', format('resource "%s" is in zone "%s", not "%s"',
                                         misplaced.name, misplaced.zone, NEW.zone));
        END IF;
    END IF;
    IF NEW.start_date IS DISTINCT FROM OLD.start_date THEN
        PERFORM reschedule_invitations(subtree_of(OLD.id), NEW.start_date);
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION check_project_update IS 'Holds every update of a project to the rules for its fields';

CREATE TRIGGER check_project BEFORE UPDATE ON scopes
FOR EACH ROW WHEN (OLD.scope_type = 'project') EXECUTE FUNCTION check_project_update();
