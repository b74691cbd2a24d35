CREATE VIEW grant_rows AS
SELECT g.id, CASE WHEN NOT g.is_account AND g.audience IS NULL THEN g.holder_id END AS user_id,
       CASE WHEN g.is_account THEN g.holder_id END AS account_id,
       g.role_id, (SELECT r.name FROM roles r WHERE r.id = g.role_id) AS role_name, g.scope_id, g.scope_type,
       is_live(g) AS is_active, g.is_owner, g.expiration_time, g.created, g.created_by, g.revoked_at, g.revoked_by,
       g.audience, g.members_of, g.holding_id
FROM grants g;
COMMENT ON VIEW grant_rows IS 'Every grant, in the shape of user_roles';

CREATE VIEW tenure.user_roles WITH (security_barrier) AS
SELECT * FROM (SELECT * FROM grant_rows WHERE id >= first_id()
               UNION ALL
               SELECT * FROM grant_rows
               WHERE NOT sees_all() AND can_see_team(scope_id)
                 AND (is_active OR is_present_history(scope_id, least(revoked_at, expiration_time), 'PROJECT.LIST'))) g;
COMMENT ON VIEW tenure.user_roles IS
'The grants on the acting user''s scopes, past ones too. is_active says whether one is live now. One that is no user''s or account''s has an audience: anyone, users, or the members of a scope';

CREATE FUNCTION holder_of(_row tenure.user_roles) RETURNS holder
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN (_row).audience IS NULL THEN as_holder((_row).user_id, (_row).account_id)
            WHEN (_row).audience = 'members' THEN members_holder((_row).members_of, (_row).holding_id)
            ELSE public_holder((_row).scope_id, (_row).audience) END;
COMMENT ON FUNCTION holder_of(tenure.user_roles) IS 'The holder of a row of user_roles';

CREATE FUNCTION update_user_role(_was tenure.user_roles, _becomes tenure.user_roles) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    whom holder := holder_of(_was);
    result uuid := _was.id;
BEGIN
    PERFORM require_only_changed(to_jsonb(_was), to_jsonb(_becomes), '{role_id,expiration_time,is_active}', 'a grant');
    IF _was IS NOT DISTINCT FROM _becomes THEN
        RETURN result;
    ELSIF NOT _was.is_active THEN
        PERFORM fail('object_not_in_prerequisite_state',
            'a grant that has ended cannot change', hint => 'Grant the role again.');
    ELSIF _becomes.is_active IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'is_active must not be null');
    ELSIF NOT _becomes.is_active THEN
        PERFORM require_only_changed(to_jsonb(_was), to_jsonb(_becomes), '{is_active}', 'a grant that ends');
        RETURN CASE WHEN remove_holder(_was.scope_id, whom, _was.role_id::text, NULL) THEN result END;
    END IF;
    IF _becomes.role_id IS DISTINCT FROM _was.role_id THEN
        result := change_holder_role(_was.scope_id, whom, _was.role_id::text, _becomes.role_id::text, NULL);
    END IF;
    IF _becomes.expiration_time IS DISTINCT FROM _was.expiration_time THEN
        IF NOT update_holder(_was.scope_id, whom, _becomes.role_id::text, _becomes.expiration_time, NULL) THEN
            RETURN NULL;
        END IF;
    END IF;
    RETURN result;
END $$;
COMMENT ON FUNCTION update_user_role IS
'A direct UPDATE of a grant. Returns the grant that results, a new one if the role changed; NULL if it had gone';

CREATE FUNCTION write_user_role() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    written uuid;
BEGIN
    IF TG_OP = 'DELETE' THEN
        IF NOT OLD.is_active THEN
            RETURN NULL;
        ELSIF remove_holder(OLD.scope_id, holder_of(OLD), OLD.role_id::text, NULL) THEN
            RETURN OLD;
        END IF;
    ELSIF TG_OP = 'UPDATE' THEN
        written := update_user_role(OLD, NEW);
    ELSIF NEW.audience IS NOT NULL OR NEW.members_of IS NOT NULL THEN
        NEW.is_active := nullif(NEW.is_active, true);
        IF coalesce(NEW.audience, 'members') = 'members' THEN
            PERFORM require_only_given(to_jsonb(NEW),
                '{audience,members_of,holding_id,role_id,role_name,scope_id,expiration_time}', 'a grant to members');
            written := tenure.add_members(NEW.scope_id, NEW.members_of, coalesce(NEW.role_id::text, NEW.role_name),
                                          NEW.holding_id::text, NEW.expiration_time);
        ELSE
            PERFORM require_only_given(to_jsonb(NEW), '{audience,role_id,role_name,scope_id,expiration_time}', 'a public grant');
            written := tenure.add_public(NEW.scope_id, coalesce(NEW.role_id::text, NEW.role_name), NEW.audience,
                                         NEW.expiration_time);
        END IF;
    ELSE
        NEW.is_active := nullif(NEW.is_active, true);
        PERFORM require_only_given(to_jsonb(NEW), '{user_id,account_id,role_id,role_name,scope_id,expiration_time}', 'a grant');
        written := add_holder(NEW.scope_id, one_holder(NEW.user_id, NEW.account_id),
                              coalesce(NEW.role_id::text, NEW.role_name), NEW.expiration_time, NULL, NULL, false);
    END IF;
    SELECT * INTO NEW FROM grant_rows g WHERE g.id = written;
    IF NOT FOUND THEN
        RETURN NULL;
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_user_role IS
'Trigger: a direct write of a grant, by the rules of the functions. DELETE revokes, and INSERT never invites';

CREATE TRIGGER write INSTEAD OF UPDATE OR DELETE ON tenure.user_roles FOR EACH ROW EXECUTE FUNCTION write_user_role();

CREATE FUNCTION insert_user_role() RETURNS trigger
LANGUAGE c VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
AS 'MODULE_PATHNAME', 'tenure_insert_user_role';
COMMENT ON FUNCTION insert_user_role IS
'Trigger: hands a row to write_user_role or, in a long statement, keeps it for insert_grants at the end';

CREATE TRIGGER add_row INSTEAD OF INSERT ON tenure.user_roles FOR EACH ROW EXECUTE FUNCTION insert_user_role();
CREATE TRIGGER add_rest AFTER INSERT ON tenure.user_roles FOR EACH STATEMENT EXECUTE FUNCTION insert_user_role();

CREATE VIEW tenure.project_role_holders WITH (security_barrier) AS
SELECT h.project_id, CASE WHEN NOT h.is_account THEN h.holder_id END AS user_id,
       CASE WHEN h.is_account THEN h.holder_id END AS account_id,
       h.role_id, (SELECT r.name FROM roles r WHERE r.id = h.role_id) AS role_name,
       EXISTS (SELECT FROM grants g JOIN roles r ON r.id = g.role_id
               WHERE g.holder_id = h.holder_id AND g.scope_id = h.project_id AND r.is_shipped
                 AND r.name = 'PROJECT.ADMIN' AND is_live(g)) AS is_dormant
FROM project_role_holders h
WHERE can_see_team(h.project_id)
  AND EXISTS (SELECT FROM grants g WHERE g.holder_id = h.holder_id AND g.project_id = h.project_id AND is_live(g));
COMMENT ON VIEW tenure.project_role_holders IS
'Who has which project role in the acting user''s projects. It is dormant while its holder is an admin';

CREATE FUNCTION write_project_role_holder() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.set_project_role(OLD.project_id, NULL, OLD.user_id, OLD.account_id);
        RETURN OLD;
    ELSIF NEW.role_id IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'the role must not be null');
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{role_id}', 'a project role holder');
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{project_id,user_id,account_id,role_id}', 'a project role holder');
        PERFORM authorize_team(NEW.project_id, 'UPDATE_PERMISSION', one_holder(NEW.user_id, NEW.account_id), '{project}', true);
        IF project_role_of(coalesce(NEW.user_id, NEW.account_id), NEW.project_id) IS NOT NULL THEN
            PERFORM fail('unique_violation', format('%s already has a project role there',
                                         describe_holder(coalesce(NEW.user_id, NEW.account_id))));
        END IF;
    END IF;
    PERFORM tenure.set_project_role(NEW.project_id, NEW.role_id::text, NEW.user_id, NEW.account_id);
    RETURN coalesce((SELECT h FROM tenure.project_role_holders h WHERE h.project_id = NEW.project_id
                       AND coalesce(h.user_id, h.account_id) = coalesce(NEW.user_id, NEW.account_id)), NEW);
END $$;
COMMENT ON FUNCTION write_project_role_holder IS 'Trigger: a direct write of a project role holder, through set_project_role';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.project_role_holders
FOR EACH ROW EXECUTE FUNCTION write_project_role_holder();

CREATE VIEW tenure.accounts WITH (security_barrier) AS
SELECT s.id, s.parent_id, s.name, s.slug, s.description, s.account_role_id, s.created_by, s.created, s.modified
FROM scopes s WHERE s.scope_type = 'account' AND can_see(s.id, 'account');
COMMENT ON VIEW tenure.accounts IS 'The accounts that the acting user may see';

CREATE FUNCTION write_account() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        -- It may have gone with an account above it, in the same statement.
        IF (locate(OLD.id)).id IS NOT NULL THEN
            PERFORM tenure.delete_account(OLD.id);
        END IF;
        RETURN OLD;
    END IF;
    PERFORM require_only_given(to_jsonb(NEW), '{id,parent_id,name,description,account_role_id}', 'an account');
    NEW.id := tenure.create_account(NEW.parent_id, NEW.name, NEW.account_role_id::text, NEW.id, NEW.description);
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(s)) FROM scopes s WHERE s.id = NEW.id);
END $$;
COMMENT ON FUNCTION write_account IS 'Trigger: a direct INSERT or DELETE of an account, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.accounts
FOR EACH ROW EXECUTE FUNCTION write_account();
