-- An UPDATE of a scope is checked and recorded by its triggers. A function that changes what a direct
-- write may not, and records its own event, says so through a column that no public relation shows.
CREATE FUNCTION skip_checks_and_event(_revision bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN _revision + 1;
COMMENT ON FUNCTION skip_checks_and_event IS 'The value for scopes.revision that marks an UPDATE as a function''s own';

CREATE FUNCTION is_plain_update(_old scopes, _new scopes) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (_new).revision = (_old).revision;
COMMENT ON FUNCTION is_plain_update IS 'Whether an UPDATE of a scope is left to the triggers to check and record';
GRANT EXECUTE ON FUNCTION is_plain_update TO PUBLIC;
