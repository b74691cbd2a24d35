CREATE FUNCTION fold_case(name text) RETURNS text
LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_fold_case';
COMMENT ON FUNCTION fold_case IS 'A form that is equal for names that differ only in case, in any locale';
GRANT EXECUTE ON FUNCTION fold_case TO PUBLIC;
