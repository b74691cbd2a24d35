\echo Use "CREATE EXTENSION pg_tenure" to load this file. \quit

CREATE SCHEMA tenure;
COMMENT ON SCHEMA tenure IS 'pg_tenure: the public types, functions and relations';

CREATE SCHEMA tenure_private;
COMMENT ON SCHEMA tenure_private IS 'pg_tenure: internals, which may change in any release';

-- From here on a bare name is private, and a public one is written tenure.name. Functions that can
-- be entered from outside pin this path with SET search_path FROM CURRENT.
SET LOCAL search_path = tenure_private, tenure, pg_temp;
