CREATE FUNCTION time_now() RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE
RETURN statement_timestamp();
COMMENT ON FUNCTION time_now IS 'The instant by which grants and invitations lapse';
GRANT EXECUTE ON FUNCTION time_now TO PUBLIC;
