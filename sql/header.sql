\echo Use CREATE EXTENSION or ALTER EXTENSION to load this file. \quit

-- From here on a bare name is private, and a public one is written tenure.name. Functions that can
-- be entered from outside pin this path with SET search_path FROM CURRENT.
SET LOCAL search_path = tenure_private, tenure, pg_temp;
