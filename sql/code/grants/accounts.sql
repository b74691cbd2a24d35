CREATE FUNCTION find_account_role(_role text, _at place) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chosen roles;
BEGIN
    IF _role IS NULL THEN
        RETURN NULL;
    END IF;
    _at.scope_type := 'account';
    chosen := find_role(_role, _at);
    PERFORM require_usable(chosen, locate(_at.id));
    RETURN chosen.id;
END $$;
COMMENT ON FUNCTION find_account_role IS
'The role, of any scope type, that a caller named as a ceiling at an account or its parent. NULL passes';

CREATE FUNCTION tenure.create_account(
    parent tenure.scope_ref, name text, account_role text DEFAULT NULL, id uuid DEFAULT NULL,
    description text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    above place := authorize(parent, 'ACCOUNT.CREATE', 'share');
    fresh scopes;
BEGIN
    fresh.id := id;
    fresh.scope_type := 'account';
    fresh.name := name;
    fresh.description := description;
    fresh.account_role_id := find_account_role(account_role, above);
    RETURN (insert_scope(fresh, above)).id;
END $$;
COMMENT ON FUNCTION tenure.create_account IS
'Creates a group of users in a customer or another account, optionally under a ceiling. Requires ACCOUNT.CREATE on the parent';

CREATE FUNCTION tenure.set_account_role(account tenure.scope_ref, role text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize(account, 'ACCOUNT.UPDATE', 'exclusive', '{account}');
    was uuid := (SELECT s.account_role_id FROM scopes s WHERE s.id = here.id);
    becomes uuid := find_account_role(role, here);
BEGIN
    IF was IS NOT DISTINCT FROM becomes THEN
        RETURN;
    END IF;
    PERFORM share_roles(ARRAY[was]);
    IF becomes IS NULL OR role_gain(was, becomes) <> '{}' THEN
        PERFORM require_open(here);
    END IF;
    UPDATE scopes s SET account_role_id = becomes, revision = skip_checks_and_event(s.revision) WHERE s.id = here.id;
    PERFORM record_event(CASE WHEN becomes IS NULL THEN 'account_role_cleared' ELSE 'account_role_set' END, here,
        jsonb_build_object('account_role_id', was), jsonb_build_object('account_role_id', becomes),
        _account => here.id, _role => coalesce(becomes, was));
END $$;
COMMENT ON FUNCTION tenure.set_account_role IS
'Sets the ceiling on what an account''s members may do inside its customer; NULL clears it. Requires ACCOUNT.UPDATE';

CREATE FUNCTION tenure.delete_account(account tenure.scope_ref)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize(account, 'ACCOUNT.DELETE', 'exclusive', '{account}');
    doomed uuid[];
BEGIN
    PERFORM require_open(here), require_current_subtree(here.id);
    doomed := subtree_of(here.id);
    PERFORM require_owns_nothing(a) FROM unnest(doomed) a;
    PERFORM erase_subtree(here.id, 'Account deletion cascade');
END $$;
COMMENT ON FUNCTION tenure.delete_account IS
'Deletes an account and those inside it, and revokes their grants and memberships. Refused while one owns a project. Requires ACCOUNT.DELETE';
