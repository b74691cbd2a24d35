CREATE FUNCTION take_turn(subject regclass, key integer DEFAULT 0, shared boolean DEFAULT false) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_take_turn';
COMMENT ON FUNCTION take_turn IS
'Locks a key under a private table''s name until the transaction ends. Unlike an advisory lock, it is out of SQL''s reach';
