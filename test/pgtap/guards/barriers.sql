-- A reader's own function in a WHERE clause is shown only the rows that the reader may see.
BEGIN;
\ir ../roles.psql
SELECT plan(6);

SELECT create_role('Secret', 'project', '{PROJECT.LIST}', 'globex'), create_account('globex', 'Crew');
SELECT create_project_role('globex/lab', 'Safe'), set_project_role('globex/lab', 'Safe', 'hank');

CREATE FUNCTION public.differs(seen uuid, hidden uuid) RETURNS boolean LANGUAGE plpgsql COST 0.0001 AS $$
BEGIN
    ASSERT seen <> hidden, 'a hidden row was shown';
    RETURN true;
END $$;

SET LOCAL enable_indexscan = off;
SET LOCAL enable_bitmapscan = off;
SELECT passes('alice@jwt', format('SELECT count(*) FROM %I WHERE differs(%I, %L)', relation, col, hidden), relation)
FROM (VALUES ('roles', 'id', rid('Secret')::uuid), ('role_rules', 'role_id', rid('Secret')::uuid),
             ('role_availability', 'scope_id', sid('globex')), ('user_roles', 'scope_id', sid('globex')),
             ('project_role_holders', 'project_id', sid('globex/lab')), ('accounts', 'id', sid('globex/crew'))) t (relation, col, hidden);

SELECT * FROM finish();
ROLLBACK;
