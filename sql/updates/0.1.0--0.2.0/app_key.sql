CREATE TYPE tenure.app_key;

CREATE FUNCTION app_key_in(cstring) RETURNS tenure.app_key
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textin';
COMMENT ON FUNCTION app_key_in IS 'Reads a key';
GRANT EXECUTE ON FUNCTION app_key_in TO PUBLIC;

CREATE FUNCTION app_key_out(tenure.app_key) RETURNS cstring
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textout';
COMMENT ON FUNCTION app_key_out IS 'Prints a key';
GRANT EXECUTE ON FUNCTION app_key_out TO PUBLIC;

CREATE FUNCTION app_key_recv(internal) RETURNS tenure.app_key
LANGUAGE internal STABLE STRICT PARALLEL SAFE AS 'textrecv';
COMMENT ON FUNCTION app_key_recv IS 'Receives a key';
GRANT EXECUTE ON FUNCTION app_key_recv TO PUBLIC;

CREATE FUNCTION app_key_send(tenure.app_key) RETURNS bytea
LANGUAGE internal STABLE STRICT PARALLEL SAFE AS 'textsend';
COMMENT ON FUNCTION app_key_send IS 'Sends a key';
GRANT EXECUTE ON FUNCTION app_key_send TO PUBLIC;

CREATE TYPE tenure.app_key (
    INPUT = app_key_in, OUTPUT = app_key_out, RECEIVE = app_key_recv, SEND = app_key_send, LIKE = pg_catalog.text);
COMMENT ON TYPE tenure.app_key IS
'The application''s own key for a user or a row. An integer, a text or a uuid converts to it, and counts as its text';

CREATE CAST (tenure.app_key AS text) WITHOUT FUNCTION AS ASSIGNMENT;
CREATE CAST (text AS tenure.app_key) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (varchar AS tenure.app_key) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (smallint AS tenure.app_key) WITH INOUT AS IMPLICIT;
CREATE CAST (integer AS tenure.app_key) WITH INOUT AS IMPLICIT;
CREATE CAST (bigint AS tenure.app_key) WITH INOUT AS IMPLICIT;
CREATE CAST (numeric AS tenure.app_key) WITH INOUT AS IMPLICIT;
CREATE CAST (uuid AS tenure.app_key) WITH INOUT AS IMPLICIT;
