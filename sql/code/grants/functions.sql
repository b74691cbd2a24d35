-- Any driver can bind a name or an id to an app_key. So these three need no second form for a uuid, and
-- PostGraphile, which leaves out overloaded functions, serves them.

CREATE FUNCTION tenure.grant_role(
    scope tenure.scope_ref, role tenure.app_key DEFAULT NULL, user_id tenure.user_ref DEFAULT NULL,
    account tenure.scope_ref DEFAULT NULL, expiration_time timestamptz DEFAULT NULL, reason text DEFAULT NULL,
    project_role text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN add_holder(scope, one_holder(user_id, account), role::text, expiration_time, reason, project_role);
END $$;
COMMENT ON FUNCTION tenure.grant_role IS
'Grants a role, by default MEMBER, to a user or an account. Returns the grant''s id, or that of an invitation where one is required. Requires the scope type''s CREATE_PERMISSION';

CREATE FUNCTION tenure.revoke_role(
    scope tenure.scope_ref, role tenure.app_key, user_id tenure.user_ref DEFAULT NULL, account tenure.scope_ref DEFAULT NULL,
    reason text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN remove_holder(scope, one_holder(user_id, account), role::text, reason);
END $$;
COMMENT ON FUNCTION tenure.revoke_role IS
'Revokes the grant of a user or an account; false if there is no such grant. Requires the scope type''s DELETE_PERMISSION, except to leave';

CREATE FUNCTION tenure.set_grant_expiry(
    scope tenure.scope_ref, role tenure.app_key, user_id tenure.user_ref DEFAULT NULL, account tenure.scope_ref DEFAULT NULL,
    expiration_time timestamptz DEFAULT NULL, reason text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN update_holder(scope, one_holder(user_id, account), role::text, expiration_time, reason);
END $$;
COMMENT ON FUNCTION tenure.set_grant_expiry IS
'Sets when the grant of a user or an account ends, NULL for never; false if there is no such grant. Requires the scope type''s UPDATE_PERMISSION, except to shorten one''s own';

CREATE FUNCTION tenure.add_user(
    scope tenure.scope_ref, user_id tenure.user_ref, role text DEFAULT NULL,
    expiration_time timestamptz DEFAULT NULL, reason text DEFAULT NULL, project_role text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN add_holder(scope, user_holder(user_id), role, expiration_time, reason, project_role);
END $$;
COMMENT ON FUNCTION tenure.add_user IS
'Grants a user a role, by default MEMBER, and returns the grant''s id, or that of an invitation where one is required. Requires the scope type''s CREATE_PERMISSION';

CREATE FUNCTION tenure.update_user(
    scope tenure.scope_ref, user_id tenure.user_ref, role text,
    expiration_time timestamptz DEFAULT NULL, reason text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN update_holder(scope, user_holder(user_id), role, expiration_time, reason);
END $$;
COMMENT ON FUNCTION tenure.update_user IS
'Sets the expiry of a user''s grant, NULL for none; false if there is no such grant. Requires the scope type''s UPDATE_PERMISSION, except to shorten one''s own';

CREATE FUNCTION tenure.delete_user(
    scope tenure.scope_ref, user_id tenure.user_ref, role text, reason text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN remove_holder(scope, user_holder(user_id), role, reason);
END $$;
COMMENT ON FUNCTION tenure.delete_user IS
'Revokes a user''s grant; false if there is no such grant. Requires the scope type''s DELETE_PERMISSION, except to leave';

CREATE FUNCTION tenure.change_role(
    scope tenure.scope_ref, user_id tenure.user_ref, from_role text, to_role text, reason text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN change_holder_role(scope, user_holder(user_id), from_role, to_role, reason);
END $$;
COMMENT ON FUNCTION tenure.change_role IS
'Replaces one of a user''s roles with another in one step, keeping the expiry, and returns the new grant''s id. Requires the scope type''s UPDATE_PERMISSION';

CREATE FUNCTION tenure.add_account(
    scope tenure.scope_ref, account tenure.scope_ref, role text DEFAULT NULL,
    expiration_time timestamptz DEFAULT NULL, reason text DEFAULT NULL, project_role text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN add_holder(scope, account_holder(account), role, expiration_time, reason, project_role);
END $$;
COMMENT ON FUNCTION tenure.add_account IS
'Grants an account a role, by default MEMBER, and returns the grant''s id, or that of an invitation where one is required. Requires the scope type''s CREATE_PERMISSION';

CREATE FUNCTION tenure.update_account(
    scope tenure.scope_ref, account tenure.scope_ref, role text,
    expiration_time timestamptz DEFAULT NULL, reason text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN update_holder(scope, account_holder(account), role, expiration_time, reason);
END $$;
COMMENT ON FUNCTION tenure.update_account IS
'Sets the expiry of an account''s grant, NULL for none; false if there is no such grant. Requires the scope type''s UPDATE_PERMISSION';

CREATE FUNCTION tenure.remove_account(
    scope tenure.scope_ref, account tenure.scope_ref, role text, reason text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN remove_holder(scope, account_holder(account), role, reason);
END $$;
COMMENT ON FUNCTION tenure.remove_account IS
'Revokes an account''s grant; false if there is no such grant. Requires the scope type''s DELETE_PERMISSION';

CREATE FUNCTION tenure.change_account_grant(
    scope tenure.scope_ref, account tenure.scope_ref, from_role text, to_role text, reason text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN change_holder_role(scope, account_holder(account), from_role, to_role, reason);
END $$;
COMMENT ON FUNCTION tenure.change_account_grant IS
'As change_role, for a role that an account holds on a scope. Requires the scope type''s UPDATE_PERMISSION';
