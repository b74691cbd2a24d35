CREATE SCHEMA tenure;
COMMENT ON SCHEMA tenure IS 'pg_tenure: the public types, functions and relations';

CREATE SCHEMA tenure_private;
COMMENT ON SCHEMA tenure_private IS 'pg_tenure: internals, which may change in any release';
