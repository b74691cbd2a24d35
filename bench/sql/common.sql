CREATE EXTENSION pg_tenure;

-- Ids look random, as real ones do, and any client can work them out.
CREATE FUNCTION id(kind text, number bigint) RETURNS uuid
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN md5(kind || number::text)::uuid;

SELECT tenure.grant_access(name::regrole, 'application') FROM unnest('{app,unprotected}'::text[]) name;
SELECT tenure.define_permission(name) FROM unnest('{DOC.READ,DOC.WRITE}'::text[]) name;
SELECT tenure.define_permission('DOC.PREVIEW'), tenure.define_scope_type('team', '{customer}');
SELECT tenure.add_permission('PROJECT.MEMBER', name) FROM unnest('{DOC.READ,DOC.WRITE}'::text[]) name;
