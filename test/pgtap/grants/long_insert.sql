-- A long INSERT INTO user_roles is judged a set at a time, and must end as its rows would one by one.
BEGIN;
\ir ../roles.psql
SELECT no_plan();

CREATE TABLE wanted (n serial, user_id uuid, scope_id uuid, role_name text, expiration_time timestamptz);
CREATE TABLE crowd AS SELECT n, create_user('user ' || n) AS id FROM generate_series(1, 60) n;
GRANT SELECT ON wanted, crowd TO PUBLIC;
INSERT INTO wanted (user_id, scope_id, role_name, expiration_time)
SELECT id, sid('acme/data'), (ARRAY['PROJECT.MEMBER', ' project.member', NULL, rid('PROJECT.MEMBER')])[1 + n % 4],
       (ARRAY[NULL, 'infinity', '2999-01-01']::timestamptz[])[1 + n % 3]
FROM crowd WHERE n <= 40 ORDER BY n;

CREATE FUNCTION stored() RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(line, E'\n' ORDER BY line) FROM (
        SELECT to_jsonb(g) - 'id' FROM tenure_private.grants g
        UNION ALL SELECT to_jsonb(h) FROM tenure_private.project_role_holders h
        UNION ALL SELECT (to_jsonb(e) #- '{new_values,id}') - 'id' FROM tenure_private.events e) rows (r), concat(r) line
$$;

-- What is stored afterwards, or the error. Nothing stays.
CREATE FUNCTION outcome(who text, preparation text, last_row text, at_once boolean) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    statement CONSTANT text := 'INSERT INTO user_roles (user_id, scope_id, role_name, expiration_time)
        SELECT user_id, scope_id, role_name, expiration_time FROM wanted WHERE coalesce(n = $1, true) ORDER BY n';
    position integer;
BEGIN
    EXECUTE preparation;
    EXECUTE format('INSERT INTO wanted (user_id, scope_id, role_name, expiration_time) VALUES (%s)', last_row);
    CALL act(who);
    FOR position IN SELECT DISTINCT CASE WHEN NOT at_once THEN n END FROM wanted ORDER BY 1 LOOP
        EXECUTE statement USING position;
    END LOOP;
    CALL act('system');
    RAISE EXCEPTION USING MESSAGE = stored(), ERRCODE = 'OKAY0';
EXCEPTION WHEN OTHERS THEN
    -- A service account's name is random.
    RETURN SQLSTATE || ' ' || regexp_replace(SQLERRM, 'svc-[^"]*', '');
END $$;

SELECT create_role('Wide', 'project', '{PROJECT.LIST,CUSTOMER.DELETE}'), create_role('Local', 'project', '{PROJECT.LIST}', 'acme'),
       create_project_role('acme/web', 'Safe'), create_account('acme', 'Crew'), create_resource('acme/web', 'Box'),
       create_role('Viewer', 'resource', '{RESOURCE.LIST}');
SELECT add_user('acme/web', 'pete', 'PROJECT.MEMBER', project_role => 'Safe'), add_account('acme/web', 'acme/crew');

CREATE TABLE cases (label text, expected text, who text, preparation text, last_row text);
INSERT INTO cases
SELECT label, expected, who, coalesce(preparation, 'SELECT'), coalesce(last_row, $$uid('olga'), sid('acme/web'), NULL, NULL$$)
FROM (VALUES
    ('System', 'OKAY0', 'system', NULL, NULL),
    ('staff', 'OKAY0', 'sam@admin', NULL, NULL),
    ('an owner', 'OKAY0', 'alice@admin', NULL, NULL),
    ('a grant to oneself', 'OKAY0', 'alice@admin', NULL, $$uid('alice'), sid('acme/web'), NULL, NULL$$),
    ('a customer', 'OKAY0', 'alice@admin', NULL, $$uid('olga'), sid('acme'), NULL, NULL$$),
    ('an account', 'OKAY0', 'alice@admin', NULL, $$uid('olga'), sid('acme/crew'), NULL, NULL$$),
    ('a resource', 'OKAY0', 'alice@admin', NULL, $$uid('olga'), sid('acme/web/box'), 'Viewer', NULL$$),
    ('a customer''s own role', 'OKAY0', 'alice@admin', NULL, $$uid('olga'), sid('acme/web'), 'Local', NULL$$),
    ('a holder of a project role', 'OKAY0', 'system', NULL, $$uid('pete'), sid('acme/web/box'), 'Viewer', NULL$$),
    ('a grant that has lapsed', 'OKAY0', 'system',
     $$UPDATE tenure_private.grants SET expiration_time = '2000-01-01' WHERE holder_id = uid('pete')$$,
     $$uid('pete'), sid('acme/web'), NULL, NULL$$),
    ('a quota that is reached', 'OKAY0', 'system', $$SELECT set_quota('acme/data', 'users', 41)$$, NULL),
    ('a quota that is passed', '23514', 'system', $$SELECT set_quota('acme/data', 'users', 40)$$, NULL),
    ('the customer''s quota', '23514', 'system', $$SELECT set_quota('acme', 'users', 30)$$, NULL),
    ('a quota behind an account', '23514', 'system', $$SELECT set_quota('acme/web', 'users', 4)$$,
     $$uid('olga'), sid('acme/crew'), NULL, NULL$$),
    ('a scope that is not theirs', '42501', 'dave@admin', NULL, NULL),
    ('a role wider than theirs', '42501', 'dave@admin', NULL, $$uid('olga'), sid('acme/data'), 'Wide', NULL$$),
    ('their own for longer', '42501', 'quinn@admin', $$SELECT add_user('acme', 'quinn', 'CUSTOMER.OWNER', '3000-01-01')$$,
     $$uid('quinn'), sid('acme/web'), NULL, NULL$$),
    ('a row given twice', '23505', 'system', NULL, $$uid('user 30'), sid('acme/data'), NULL, NULL$$),
    ('a grant that exists', '23505', 'system', NULL, $$uid('carol'), sid('acme/web'), NULL, NULL$$),
    ('an unknown user', '42704', 'system', NULL, $$md5('u')::uuid, sid('acme/web'), NULL, NULL$$),
    ('an unknown scope', '42704', 'system', NULL, $$uid('olga'), md5('s')::uuid, NULL, NULL$$),
    ('an unknown role', '42704', 'system', NULL, $$uid('olga'), sid('acme/web'), 'Nothing', NULL$$),
    ('no user', '22023', 'system', NULL, $$NULL, sid('acme/web'), NULL, NULL$$),
    ('an end in the past', '22023', 'system', NULL, $$uid('olga'), sid('acme/data'), NULL, '2000-01-01'$$),
    ('a role for another type', '23514', 'system', NULL, $$uid('olga'), sid('acme/web'), 'CUSTOMER.OWNER', NULL$$),
    ('another customer''s role', '23514', 'system', NULL, $$uid('olga'), sid('globex/lab'), rid('Local'), NULL$$),
    ('a project role', '23514', 'system', NULL, $$uid('olga'), sid('acme/web'), rid('Safe'), NULL$$),
    ('a deactivated user', '55000', 'system', $$UPDATE users SET is_active = false WHERE username = 'olga'$$, NULL),
    ('a service account elsewhere', '23514', 'system', $$SELECT create_service_account('acme/data', 'robot', id => md5('r')::uuid)$$,
     $$md5('r')::uuid, sid('acme/web'), NULL, NULL$$),
    ('a suspended project', '55000', 'system', $$SELECT suspend_project('acme/web')$$, NULL),
    ('an invitation that is required', '55000', 'system', $$SELECT set_setting('project_invite_required', 'true', 'globex')$$,
     $$uid('olga'), sid('globex/lab'), NULL, NULL$$),
    ('an outsider to the customer', '23514', 'system', $$SELECT set_setting('same_customer_members', 'true', 'globex')$$,
     $$uid('olga'), sid('globex/lab'), NULL, NULL$$)
) c (label, expected, who, preparation, last_row);

SELECT unnest(ARRAY[is(left(o.at_once, 5), expected, label), is(o.at_once, o.one_by_one, label || ', as one by one')])
FROM cases, LATERAL (SELECT outcome(who, preparation, last_row, true), outcome(who, preparation, last_row, false) OFFSET 0)
            o (at_once, one_by_one);

CREATE FUNCTION load(extra text DEFAULT '') RETURNS text LANGUAGE sql
RETURN 'INSERT INTO user_roles (user_id, scope_id, role_name, expiration_time)
        SELECT user_id, scope_id, role_name, expiration_time FROM wanted ' || extra;
CREATE FUNCTION loaded() RETURNS bigint LANGUAGE sql
RETURN (SELECT count(*) FROM tenure.user_roles WHERE is_active AND user_id IN (SELECT id FROM crowd));

SELECT throws_ok(load('WHERE 1 / (n - 35) < 9'), '22012', NULL, 'a statement fails after rows were set aside');
SELECT add_user('acme/web', 'olga');
SELECT is(loaded(), 0::bigint, 'and the next change does not store them');

CREATE FUNCTION turn_into(who text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    PERFORM tenure.act_as(uid(who));
    RETURN true;
END $$;
SELECT refused('dave@admin', load($$WHERE n < 35 OR NOT turn_into('alice')$$), '55000 acting user changed',
               'rows are not stored in the name of someone who did not insert them');

CREATE FUNCTION undo_a_change() RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    PERFORM tenure.create_user('undone');
    RAISE no_data_found;
EXCEPTION WHEN no_data_found THEN
    RETURN true;
END $$;
SELECT passes('system', load('WHERE n <> 30 OR undo_a_change()'), 'a subtransaction is rolled back between two rows');
SELECT is(loaded(), 40::bigint, 'and takes none with it');
DELETE FROM user_roles WHERE user_id IN (SELECT id FROM crowd);

SELECT passes('system', load($$WHERE n <> 30 OR delete_user('acme/data', uid('user 25'), 'PROJECT.MEMBER')$$),
              'a change between two rows');
SELECT is(loaded(), 39::bigint, 'finds the rows before it');
DELETE FROM user_roles WHERE user_id IN (SELECT id FROM crowd);

-- Runs a statement in a subtransaction.
CREATE FUNCTION attempt(statement text, keep boolean) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    IF NOT keep THEN
        RAISE no_data_found;
    END IF;
    RETURN true;
EXCEPTION WHEN no_data_found OR unique_violation THEN
    RETURN true;
END $$;
CREATE FUNCTION midway(statement text, keep boolean) RETURNS text LANGUAGE sql
RETURN load(format('WHERE n <> 30 OR attempt(%L, %L)', statement, keep));
CREATE FUNCTION loaded_by(statement text) RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    RAISE no_data_found USING MESSAGE = loaded();
EXCEPTION WHEN no_data_found THEN
    RETURN SQLERRM;
END $$;

SELECT is(loaded_by(statement), expected::bigint, 'between two rows, ' || label)
FROM (VALUES ($$SELECT delete_user('acme/data', uid('user 25'), 'PROJECT.MEMBER')$$,
              $$INSERT INTO user_roles (user_id, scope_id) SELECT id, sid('acme/web') FROM crowd WHERE n <> 30 OR $$)) s (revocation, other),
     LATERAL (VALUES
        ('a revocation in a subtransaction finds its grant', midway(revocation, true), 39),
        ('also two levels down', midway(format('SELECT attempt(%L, true)', revocation), true), 39),
        ('it is undone', midway(revocation, false), 40),
        ('it is undone from above', midway(format('SELECT attempt(%L, true)', revocation), false), 40),
        ('it is undone and made again', midway(format('SELECT attempt(%L, false), attempt(%1$L, true)', revocation), true), 39),
        ('another long INSERT', midway(other || format('attempt(%L, true)', revocation), true), 99),
        ('one in which a subtransaction is undone', midway(other || format('attempt(%L, false)', revocation), true), 100),
        ('one that is undone', midway(other || format('attempt(%L, true)', revocation), false), 40),
        ('one that fails', midway(other || 'delete_user(''acme/web'', ''carol'', ''PROJECT.MEMBER'') UNION ALL SELECT uid(''user 40''), sid(''acme/web'')', true), 40)
     ) c (label, statement, expected);
SELECT is(loaded_by(midway(statement, keep)), expected::bigint, 'between two rows, ' || label) FROM (VALUES
    ('a DELETE finds them', $$DELETE FROM user_roles WHERE user_id = uid('user 25')$$, true, 39),
    ('an UPDATE', $$UPDATE user_roles SET is_active = false WHERE user_id IN (SELECT id FROM crowd)$$, true, 11),
    ('a query', $$SELECT 1 / count(*) FROM user_roles WHERE is_active AND user_id = uid('user 25')$$, true, 40),
    ('a DELETE is undone', $$DELETE FROM user_roles WHERE user_id = uid('user 25')$$, false, 40)) c (label, statement, keep, expected);
SELECT is(loaded_by(format($$WITH made AS (%s RETURNING id) DELETE FROM user_roles WHERE id IN (TABLE made)$$, load())), 40::bigint,
          'but another part of the same statement does not');
SELECT add_user('acme/data', 'user 20');
SELECT throws_ok(midway($$SELECT create_user('rita')$$, true), '23505', NULL, 'a subtransaction cannot swallow the refusal of a row');
DELETE FROM user_roles WHERE user_id IN (SELECT id FROM crowd);

SELECT passes('system', $$
    WITH made (id) AS (SELECT create_role('Fresh', 'project', '{PROJECT.LIST}'))
    INSERT INTO user_roles (user_id, scope_id, role_id) SELECT user_id, scope_id, made.id FROM made, wanted$$,
    'a role that the statement''s snapshot does not show');
SELECT is(loaded(), 40::bigint, 'is granted');
DELETE FROM user_roles WHERE user_id IN (SELECT id FROM crowd);

SELECT is(loaded_by(format('COPY user_roles (user_id, scope_id) FROM PROGRAM %L',
                           format('echo "%s"', string_agg(user_id || E'\t' || scope_id, E'\n')))), 40::bigint, 'COPY')
FROM wanted;
SELECT is(loaded_by(format($$WITH first AS (%s) INSERT INTO user_roles (user_id, scope_id) SELECT id, sid('acme/web') FROM crowd$$,
                           load())), 100::bigint, 'two INSERTs in one statement');

CREATE TABLE returned (LIKE user_roles);
WITH made AS (INSERT INTO user_roles (user_id, scope_id, role_name, expiration_time)
              SELECT user_id, scope_id, role_name, expiration_time FROM wanted RETURNING *)
INSERT INTO returned TABLE made;
SELECT bag_eq('TABLE returned', 'SELECT * FROM user_roles WHERE is_active AND user_id IN (SELECT id FROM crowd)',
              'RETURNING gives the rows as they are stored');
SELECT is((SELECT count(*) FROM crowd WHERE has_permission(id, 'PROJECT.LIST', 'acme/data'::scope_ref)), 40::bigint,
          'and the check knows them');
DELETE FROM user_roles WHERE user_id IN (SELECT id FROM crowd);

CREATE FUNCTION hand_to(agent text) RETURNS boolean LANGUAGE sql RETURN limit_access(agent => agent) IS NOT NULL;
SELECT refused('system', load($$WHERE n <> 30 OR hand_to('robot')$$), '55000 limit_access',
               'rows are not put down to an agent that was named after them');

SELECT * FROM finish();
ROLLBACK;
