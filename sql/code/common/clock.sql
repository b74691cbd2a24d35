CREATE FUNCTION time_now() RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE
RETURN greatest(statement_timestamp(), transaction_timestamp());
COMMENT ON FUNCTION time_now IS 'The instant by which grants and invitations lapse. It moves on when a procedure commits';
GRANT EXECUTE ON FUNCTION time_now TO PUBLIC;
