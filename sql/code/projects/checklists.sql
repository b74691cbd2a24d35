CREATE FUNCTION authorize_checklist(_checklist uuid, _what text, _named uuid) RETURNS place
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    customer uuid := (SELECT c.customer_id FROM checklists c WHERE c.id = _checklist);
    here place;
BEGIN
    PERFORM actor(), require_given(_named, 'the ' || _what);
    IF NOT is_hidden(customer) THEN
        here := authorize(customer, 'CUSTOMER.UPDATE');
        PERFORM require_open(here);
        PERFORM FROM checklists c WHERE c.id = _checklist FOR UPDATE;
        IF FOUND THEN
            PERFORM require_current('checklist_questions_by_checklist', _checklist);
            RETURN here;
        END IF;
    END IF;
    PERFORM fail('undefined_object', format('%s "%s" does not exist', _what, _named));
    RETURN NULL;
END $$;
COMMENT ON FUNCTION authorize_checklist IS
'Authorizes a change to a checklist, locks it and returns its customer. The error names what the caller named';

CREATE FUNCTION erase_questions(_ids uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    -- Deleting a question waits for those who are answering it.
    DELETE FROM checklist_questions q WHERE q.id = ANY (_ids);
    PERFORM require_current('checklist_answers_by_question', q) FROM unnest(_ids) q;
    DELETE FROM checklist_answers a WHERE a.question_id = ANY (_ids);
END $$;
COMMENT ON FUNCTION erase_questions IS 'Removes questions with their answers';

CREATE FUNCTION erase_checklists(_ids uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('checklist_questions_by_checklist', c) FROM unnest(_ids) c;
    PERFORM erase_questions(ARRAY(SELECT q.id FROM checklist_questions q WHERE q.checklist_id = ANY (_ids)));
    DELETE FROM checklists c WHERE c.id = ANY (_ids);
END $$;
COMMENT ON FUNCTION erase_checklists IS 'Removes checklists with their questions and answers';

CREATE FUNCTION tenure.create_checklist(customer tenure.scope_ref, name text, description text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(customer, 'CUSTOMER.UPDATE', 'edit', '{customer}');
    fresh checklists;
BEGIN
    PERFORM require_open(here);
    INSERT INTO checklists AS c (id, customer_id, name, description)
    VALUES (gen_random_uuid(), here.id, clean_name(name, 'checklist'), description)
    ON CONFLICT DO NOTHING RETURNING c.* INTO fresh;
    IF NOT FOUND THEN
        PERFORM fail('unique_violation', format('checklist "%s" already exists in %s', name, describe(here)));
    END IF;
    PERFORM record_event('checklist_created', here, NULL, to_jsonb(fresh));
    RETURN fresh.id;
END $$;
COMMENT ON FUNCTION tenure.create_checklist IS 'Creates an empty checklist in a customer. Requires CUSTOMER.UPDATE';

CREATE FUNCTION tenure.update_checklist(checklist uuid, name text DEFAULT NULL, description text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_checklist(checklist, 'checklist', checklist);
    was checklists := (SELECT c FROM checklists c WHERE c.id = checklist);
    changed checklists;
BEGIN
    UPDATE checklists c
    SET name = clean_name(coalesce(name, c.name), 'checklist'), description = nullif(coalesce(description, c.description), '')
    WHERE c.id = checklist RETURNING c.* INTO changed;
    PERFORM record_event('checklist_updated', here, to_jsonb(was), to_jsonb(changed)) WHERE changed IS DISTINCT FROM was;
EXCEPTION WHEN unique_violation THEN
    PERFORM fail('unique_violation', format('checklist "%s" already exists in %s', name, describe(here)));
END $$;
COMMENT ON FUNCTION tenure.update_checklist IS
'Renames or describes a checklist; an empty description clears it. Requires CUSTOMER.UPDATE';

CREATE FUNCTION tenure.delete_checklist(checklist uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_checklist(checklist, 'checklist', checklist);
BEGIN
    PERFORM require_current('scopes_pkey', here.id);
    IF EXISTS (SELECT FROM scopes s WHERE s.id = here.id AND s.checklist_id = checklist) THEN
        PERFORM fail('object_not_in_prerequisite_state', format('the checklist is in use by %s', describe(here)),
                     hint => 'Call set_project_checklist with another one, or with NULL.');
    END IF;
    PERFORM record_event('checklist_deleted', here, to_jsonb(c)) FROM checklists c WHERE c.id = checklist;
    PERFORM erase_checklists(ARRAY[checklist]);
END $$;
COMMENT ON FUNCTION tenure.delete_checklist IS
'Deletes a checklist that is not in use, with its questions and answers. Requires CUSTOMER.UPDATE';

CREATE FUNCTION tenure.add_question(checklist uuid, question text, required boolean DEFAULT true)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_checklist(checklist, 'checklist', checklist);
    fresh checklist_questions;
BEGIN
    PERFORM require_given(required, 'required');
    INSERT INTO checklist_questions AS n (id, checklist_id, position, required, question)
    SELECT gen_random_uuid(), checklist, coalesce(max(q.position), 0) + 1, required, clean_name(question, 'question')
    FROM checklist_questions q WHERE q.checklist_id = checklist
    ON CONFLICT DO NOTHING RETURNING n.* INTO fresh;
    IF NOT FOUND THEN
        PERFORM fail('unique_violation', format('the checklist already has the question "%s"', question));
    END IF;
    PERFORM record_event('checklist_question_added', here, NULL, to_jsonb(fresh));
    RETURN fresh.id;
END $$;
COMMENT ON FUNCTION tenure.add_question IS 'Puts a question last in a checklist. Requires CUSTOMER.UPDATE';

CREATE FUNCTION authorize_question(_id uuid, OUT here place, OUT was checklist_questions)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    here := authorize_checklist((SELECT q.checklist_id FROM checklist_questions q WHERE q.id = _id), 'question', _id);
    SELECT q.* INTO was FROM checklist_questions q WHERE q.id = _id;
    IF NOT FOUND THEN
        PERFORM fail('undefined_object', format('question "%s" does not exist', _id));
    END IF;
END $$;
COMMENT ON FUNCTION authorize_question IS 'authorize_checklist for one of its questions, which it returns too';

CREATE FUNCTION tenure.update_question(id uuid, question text DEFAULT NULL, required boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    target record := authorize_question(id);
    changed checklist_questions;
BEGIN
    UPDATE checklist_questions q
    SET question = clean_name(coalesce(question, q.question), 'question'), required = coalesce(required, q.required)
    WHERE q.id = id RETURNING q.* INTO changed;
    PERFORM record_event('checklist_question_updated', target.here, to_jsonb(target.was), to_jsonb(changed))
    WHERE changed IS DISTINCT FROM target.was;
EXCEPTION WHEN unique_violation THEN
    PERFORM fail('unique_violation', format('the checklist already has the question "%s"', question));
END $$;
COMMENT ON FUNCTION tenure.update_question IS
'Rewords a question, or makes it required or optional. Requires CUSTOMER.UPDATE';

CREATE FUNCTION tenure.delete_question(id uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    target record := authorize_question(id);
BEGIN
    PERFORM erase_questions(ARRAY[id]);
    PERFORM record_event('checklist_question_deleted', target.here, to_jsonb(target.was));
END $$;
COMMENT ON FUNCTION tenure.delete_question IS 'Deletes a question with its answers. Requires CUSTOMER.UPDATE';

CREATE FUNCTION check_project_checklist() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM FROM checklists c WHERE c.id = NEW.checklist_id AND c.customer_id = NEW.id FOR KEY SHARE;
    IF NOT FOUND THEN
        PERFORM fail('undefined_object',
            format('checklist "%s" does not exist in %s', NEW.checklist_id, describe(locate(NEW.id))));
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION check_project_checklist IS 'Trigger: a customer can name only a checklist of its own';

CREATE TRIGGER check_checklist BEFORE UPDATE ON scopes
FOR EACH ROW WHEN (NEW.checklist_id IS NOT NULL AND NEW.checklist_id IS DISTINCT FROM OLD.checklist_id)
EXECUTE FUNCTION check_project_checklist();

CREATE FUNCTION tenure.set_project_checklist(customer tenure.scope_ref, checklist uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize(customer, 'CUSTOMER.UPDATE', 'edit', '{customer}');
BEGIN
    UPDATE scopes s SET checklist_id = checklist WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_project_checklist IS
'Names the checklist that each of a customer''s projects is to complete; NULL names none. Requires CUSTOMER.UPDATE';

CREATE FUNCTION tenure.answer_question(project tenure.scope_ref, question uuid, answer text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(project, 'PROJECT.UPDATE_METADATA', 'edit', '{project}');
    given text := trimmed(answer);
    was text;
BEGIN
    PERFORM require_given(question, 'the question'), require_open(here), require_not_removed(here);
    PERFORM FROM checklist_questions q JOIN scopes c ON c.checklist_id = q.checklist_id
    WHERE q.id = question AND c.id = here.parent_id FOR KEY SHARE OF q;
    IF NOT FOUND THEN
        PERFORM fail('undefined_object',
            format('question "%s" is not on the checklist of %s', question, describe(here)));
    END IF;
    PERFORM require_current('checklist_answers_pkey', here.id);
    SELECT a.answer INTO was FROM checklist_answers a WHERE a.project_id = here.id AND a.question_id = question;
    IF given IS DISTINCT FROM was THEN
        DELETE FROM checklist_answers a WHERE a.project_id = here.id AND a.question_id = question;
        INSERT INTO checklist_answers (project_id, question_id, answered_by, answer)
        SELECT here.id, question, claimed_user(), given WHERE given IS NOT NULL;
        PERFORM record_event('checklist_question_answered', here,
                             jsonb_build_object('question_id', question, 'answer', was),
                             jsonb_build_object('question_id', question, 'answer', given));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.answer_question IS
'Gives a project''s answer to a question on its customer''s checklist; NULL or blank takes it back. Requires PROJECT.UPDATE_METADATA';
