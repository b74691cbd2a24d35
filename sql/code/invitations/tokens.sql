CREATE FUNCTION new_token() RETURNS text
LANGUAGE sql VOLATILE PARALLEL SAFE
RETURN encode(uuid_send(gen_random_uuid()) || uuid_send(gen_random_uuid()), 'hex');
COMMENT ON FUNCTION new_token IS '244 bits from the server''s strong random source';

CREATE FUNCTION hash_of_token(_token text) RETURNS bytea
LANGUAGE sql STABLE PARALLEL SAFE
RETURN sha256(convert_to(_token, 'UTF8'));
COMMENT ON FUNCTION hash_of_token IS 'What is stored of a token';
