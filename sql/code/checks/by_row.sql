-- The checks that protect writes for via, share_as and author.

CREATE FUNCTION plan_row_check(internal) RETURNS internal
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_plan_row_check';
COMMENT ON FUNCTION plan_row_check IS 'Planner support for the checks on rows: index conditions and estimates';

CREATE FUNCTION tenure.has_permission_on_row(
    permission tenure.permission, tbl regclass, key anycompatible, key_column name DEFAULT NULL)
RETURNS boolean LANGUAGE c STABLE PARALLEL SAFE COST 20 SUPPORT plan_row_check
AS 'MODULE_PATHNAME', 'tenure_has_permission_on_row';
COMMENT ON FUNCTION tenure.has_permission_on_row IS
'Whether the acting user has the permission on the row of a protected table that has this primary key, or this value in key_column, to which a foreign key must refer: on its scope, or because it or a row above it is shared. Never NULL. It uses an index on the column passed as the key';

CREATE FUNCTION permitted_rows(permission tenure.permission, tbl regclass, sample anycompatible, key_column name)
RETURNS anycompatiblearray LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_permitted_rows';
COMMENT ON FUNCTION permitted_rows IS 'The keys for which has_permission_on_row is true, in the type of the sample';
GRANT EXECUTE ON FUNCTION permitted_rows TO PUBLIC;

CREATE FUNCTION tenure.has_shared_permission(permission tenure.permission, scope_type text, key anycompatible)
RETURNS boolean LANGUAGE c STABLE PARALLEL SAFE COST 2 SUPPORT plan_row_check
AS 'MODULE_PATHNAME', 'tenure_has_shared_permission';
COMMENT ON FUNCTION tenure.has_shared_permission IS
'What share_as adds to a policy: whether a grant on the scope of that type and key gives the acting user the permission. False for staff, who need none. It uses an index on the key column';

CREATE FUNCTION shared_rows(permission tenure.permission, scope_type text, sample anycompatible)
RETURNS anycompatiblearray LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_shared_rows';
COMMENT ON FUNCTION shared_rows IS 'The keys for which has_shared_permission is true, in the type of the sample';
GRANT EXECUTE ON FUNCTION shared_rows TO PUBLIC;

CREATE FUNCTION tenure.is_author(author text) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN coalesce(author COLLATE "C" IN (tenure.current_user_id()::text, tenure.current_user_key()), false)
        OR (tenure.current_user_id() IS NULL AND sees_all());
END $$;
COMMENT ON FUNCTION tenure.is_author IS 'Whether that is the acting user''s id or key. System counts as every author';
