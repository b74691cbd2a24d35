-- An access level is the right to execute one of these. PostgreSQL then takes care of role
-- membership, dumps and DROP ROLE.
CREATE FUNCTION level_login() RETURNS void LANGUAGE sql IMMUTABLE PARALLEL SAFE AS '';
COMMENT ON FUNCTION level_login IS 'Whoever may execute this has the login level';
CREATE FUNCTION level_jwt() RETURNS void LANGUAGE sql IMMUTABLE PARALLEL SAFE AS '';
COMMENT ON FUNCTION level_jwt IS 'Whoever may execute this has the jwt level';
CREATE FUNCTION level_application() RETURNS void LANGUAGE sql IMMUTABLE PARALLEL SAFE AS '';
COMMENT ON FUNCTION level_application IS 'Whoever may execute this has the application level';
CREATE FUNCTION level_admin() RETURNS void LANGUAGE sql IMMUTABLE PARALLEL SAFE AS '';
COMMENT ON FUNCTION level_admin IS 'Whoever may execute this has the admin level';

CREATE FUNCTION tenure.access_level() RETURNS text
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_access_level';
COMMENT ON FUNCTION tenure.access_level IS
'The highest access level of the current database role: login, jwt, application or admin';

CREATE FUNCTION tenure.act_as(user_id tenure.user_ref, local boolean DEFAULT true) RETURNS void
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_act_as';
COMMENT ON FUNCTION tenure.act_as IS
'Names the acting user for the transaction, or for the session if not local; NULL clears it. Requires the application or admin level';

CREATE FUNCTION tenure.current_user_id() RETURNS uuid
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_current_user_id';
COMMENT ON FUNCTION tenure.current_user_id IS
'The acting user; NULL for System and for a missing, unknown or deactivated one';

CREATE FUNCTION is_trusted() RETURNS boolean
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_is_trusted';
COMMENT ON FUNCTION is_trusted IS 'Whether the caller has the application or admin level';

CREATE FUNCTION require_may_ask_about(user_id uuid) RETURNS void
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_require_may_ask_about';
COMMENT ON FUNCTION require_may_ask_about IS
'Raises 42501 at the login and jwt levels unless the user is NULL or the acting one';
