CREATE FUNCTION insert_review(_at place) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    fresh permission_reviews;
BEGIN
    INSERT INTO permission_reviews AS r (id, project_id) VALUES (gen_random_uuid(), _at.id)
    ON CONFLICT DO NOTHING RETURNING r.* INTO fresh;
    IF FOUND THEN
        PERFORM record_event('permission_review_opened', _at, NULL, to_jsonb(fresh));
    END IF;
    RETURN fresh.id;
END $$;
COMMENT ON FUNCTION insert_review IS 'Opens a review of a locked project; NULL if one is open already';

CREATE FUNCTION authorize_review(_project uuid) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := authorize(_project, 'PROJECT.REVIEW_MEMBERSHIP', 'edit', '{project}');
BEGIN
    PERFORM require_open(here), require_not_removed(here), require_current('permission_reviews_by_project', here.id);
    RETURN here;
END $$;
COMMENT ON FUNCTION authorize_review IS 'The first step of opening or closing a project''s review';

CREATE FUNCTION tenure.open_review(project tenure.scope_ref) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_review(project);
    review uuid := insert_review(here);
BEGIN
    IF review IS NULL THEN
        PERFORM fail('unique_violation', format('%s already has an open permission review', describe(here)));
    END IF;
    RETURN review;
END $$;
COMMENT ON FUNCTION tenure.open_review IS
'Opens a permission review of a project without waiting for maintenance. Requires PROJECT.REVIEW_MEMBERSHIP';

CREATE FUNCTION tenure.close_review(project tenure.scope_ref, notes text DEFAULT NULL) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_review(project);
    review permission_reviews;
BEGIN
    UPDATE permission_reviews r SET closed = time_now(), reviewer_id = claimed_user(), notes = notes
    WHERE r.project_id = here.id AND r.closed IS NULL RETURNING r.* INTO review;
    IF NOT FOUND THEN
        PERFORM fail('object_not_in_prerequisite_state', format('%s has no open permission review', describe(here)));
    END IF;
    PERFORM record_event('permission_review_closed', here,
                         jsonb_build_object('id', review.id, 'closed', NULL), to_jsonb(review));
END $$;
COMMENT ON FUNCTION tenure.close_review IS
'Closes a project''s open permission review in the acting user''s name. Requires PROJECT.REVIEW_MEMBERSHIP';
