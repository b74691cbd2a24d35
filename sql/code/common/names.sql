CREATE FUNCTION slugify(name text) RETURNS text
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_slugify';
COMMENT ON FUNCTION slugify IS 'The lower-case letters and digits of a name, with dashes between';

CREATE FUNCTION looks_like_uuid(name text) RETURNS boolean
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_looks_like_uuid';
COMMENT ON FUNCTION looks_like_uuid IS 'Whether user_ref and scope_ref would take the text for an id';
