CREATE FUNCTION is_live(_grant grants) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (_grant).revoked_at IS NULL AND coalesce((_grant).expiration_time, 'infinity') >= time_now();
COMMENT ON FUNCTION is_live IS 'Whether a grant is neither revoked nor lapsed';
GRANT EXECUTE ON FUNCTION is_live TO PUBLIC;

CREATE FUNCTION is_grant_of(_grant grants, _holder uuid, _scope uuid, _role uuid) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (_grant).holder_id = _holder AND (_grant).scope_id = _scope AND (_grant).role_id IS NOT DISTINCT FROM _role;
COMMENT ON FUNCTION is_grant_of IS
'Whether a grant has that key. The role is compared so that no index can serve it: a role''s holders are legion';
