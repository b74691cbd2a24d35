-- Nothing lifts a limit, so the order of these tests is one of narrowing. test_delegation.py has
-- what requires several transactions.
BEGIN;
SELECT no_plan();
\ir ../roles.psql

CALL act('system');
SELECT define_permission('DOC.READ'), define_permission('DOC.WRITE'), create_resource('acme/web', 'vm'),
       set_external_key('acme/web', 1), set_external_key('acme/data', 2);
SELECT create_role('reader', 'project', '{DOC.READ}'), create_role('writer', 'project', '{DOC.WRITE}'),
       set_setting('self_service', 'true');
CREATE TABLE docs AS SELECT id AS scope_id, name FROM projects;
SELECT protect('docs', 'scope_id', 'DOC.READ', 'DOC.WRITE');
GRANT ALL ON docs TO PUBLIC;
SELECT create_customer('Other') AS other \gset
SELECT add_user('other', 'alice', 'CUSTOMER.OWNER');
SELECT id AS invited FROM invite('globex/lab', user_id => 'alice') \gset

SELECT refused('alice', format('SELECT limit_access(%s)', arguments), expected, arguments)
FROM (VALUES ($$'{DOC.READ,NULL}'$$, '22023'), ($$'{"not a pattern"}'$$, '22P02'), ('within => gen_random_uuid()', '42704'),
             ($$within => '00000000-0000-0000-0000-000000000000'$$, '42704'), ($$'{}', agent => repeat('x', 501)$$, '54000'),
             ($$array_fill('A'::text, '{10001}')$$, '54000')) bad (arguments, expected);
SELECT refused('alice@jwt', format('SELECT limit_access(within => %L)', sid('globex')), '42704', 'a hidden scope is unknown');
SELECT is(answer('alice', 'SELECT name FROM docs'), 'Data Web', 'a refused call limits nothing');

SELECT limit_access('{*}', agent => 'planner');
SELECT passes('sam', $$SELECT create_user('fresh')$$, 'nor does one that leaves everything');
SELECT is((SELECT agent FROM events WHERE user_id = uid('fresh')), 'planner', 'but events name the agent');

SELECT limit_access(within => 'acme');
SELECT is(answer(who, 'SELECT name FROM docs'), 'Data Web', who || ' reads only within the scope')
FROM unnest('{alice,alice@jwt,sam,sam@jwt,system@admin}'::text[]) who;
SELECT is(answer(who, 'SELECT name FROM customers'), 'Acme', 'and sees only that') FROM unnest('{sam,sue,system}'::text[]) who;
SELECT is(answer(who, query), expected, format('%s: %s', who, query))
FROM unnest('{alice,alice@jwt}'::text[]) who, (VALUES
    (format($$SELECT c = %L FROM get_connected_customers(current_user_id()) c$$, sid('acme')), 'true'),
    (format($$SELECT ARRAY[has_user(%L, current_user_id()), has_user(%L, current_user_id())]$$, sid('acme'), :'other'), '{t,f}')
) q (query, expected);
SELECT is(answer('alice', 'SELECT id FROM invitations'), '', 'not even an invitation from elsewhere');
SELECT refused('alice', format('SELECT accept_invitation(%L)', :'invited'), '42501 limit_access', 'or accepts it');
SELECT refused(who, statement, '42501', format('%s cannot %s', who, statement))
FROM unnest('{sam,system}'::text[]) who,
     unnest(ARRAY[$$SELECT create_user('more')$$, $$SELECT update_project('globex/lab', name => 'x')$$]) statement;
SELECT refused('system', $$SELECT grant_access('t_none', 'admin')$$, '42501', 'the admin level is bound too');

SAVEPOINT wider;
SELECT limit_access('{doc.read,*.LIST,PROJECT.UPDATE,PROJECT.CREATE_PERMISSION}', 'acme/web', 'editor');
ROLLBACK TO wider;
RESET ALL;
SELECT set_config('tenure.access_limit', '', true);
SELECT tenure.limit_access(), tenure.limit_access('{*}', 'acme');
SELECT is(answer(who, query), expected, format('%s: %s', who, query))
FROM unnest('{alice,alice@jwt,sam}'::text[]) who, (VALUES
    ('SELECT name FROM docs', 'Web'),
    ($$SELECT name FROM scopes$$, 'Web vm'),
    ($$SELECT ARRAY[has_permission('DOC.READ', 'acme/web/vm'), has_permission('DOC.WRITE', 'acme/web'),
                    has_permission('DOC.READ', 'acme/data'), has_permission('DOC.READ', 'acme')]$$, '{t,f,f,f}'),
    ($$SELECT k FROM generate_series(1, 2) k WHERE has_permission_on_key('DOC.READ', 'project', k)$$, '1'),
    ($$SELECT has_permission(current_user_id(), 'DOC.WRITE', 'acme/web')$$, 'false'),
    ($$SELECT has_any_permission(current_user_id(), '{DOC.WRITE}', 'acme/web')$$, 'false'),
    ($$SELECT has_permission_via(current_user_id(), 'DOC.READ', 'acme/data', '{customer}')$$, 'false'),
    ($$SELECT count(*) FROM permitted_scopes(current_user_id(), 'DOC.READ')$$, '2'),
    ($$SELECT count(*) FROM permitted_scopes(current_user_id(), 'DOC.WRITE')$$, '0'),
    ($$SELECT p FROM get_permissions(current_user_id(), 'acme/web') p WHERE p::text !~ 'LIST'$$,
     'DOC.READ PROJECT.CREATE_PERMISSION PROJECT.UPDATE'),
    ($$SELECT (allowed, step) FROM explain_permission(current_user_id(), 'DOC.WRITE', 'acme/web')$$, '(f,limit)'),
    ($$SELECT DISTINCT scope_type FROM user_roles$$, 'project')) q (query, expected);
SELECT is(answer('nora', 'SELECT name FROM docs'), '', 'a limit gives nothing');
SELECT is(answer('alice', $$SELECT has_permission('dave', 'DOC.WRITE', 'acme/data')$$), 'true', 'and leaves other users'' verdicts alone');
SELECT refused('alice', $$INSERT INTO docs VALUES (sid('acme/web'), 'new')$$, '42501', 'policies refuse a write past it');
SELECT passes(who, format($$SELECT update_project('acme/web', description => %L)$$, who), who || ' changes what it leaves')
FROM unnest('{sam,system,alice@jwt}'::text[]) who;
SELECT is(((last_event('project_update_succeeded')).initiated_by_id, (last_event('project_update_succeeded')).agent),
          (uid('alice'), 'planner > editor'::text), 'a second agent does not hide the first');
SELECT refused(who, $$SELECT suspend_project('acme/web')$$, '42501', 'and no more') FROM unnest('{alice,sam,system}'::text[]) who;

SELECT is(answer(who, format($$SELECT add_user('acme/web', %L, 'reader') IS NOT NULL$$, whom)), 'true', who || ' gives what it leaves')
FROM (VALUES ('alice', 'nora'), ('sam', 'gina'), ('system', 'hank')) v (who, whom);
SELECT refused(who, statement, '42501', format('%s cannot %s', who, statement))
FROM unnest('{alice,sam,system}'::text[]) who, unnest(ARRAY[
    $$SELECT add_user('acme/web', 'dave', 'writer')$$, $$SELECT invite('acme/web', 'writer', 'x@example.org')$$,
    $$SELECT create_invitation_link('acme/web', 'writer')$$, $$SELECT add_public('acme/web', 'writer')$$,
    $$SELECT add_members('acme/web', 'acme/data', 'writer')$$]) statement;
SELECT refused('carol', statement, '42501', 'nor may a member ' || statement)
FROM unnest(ARRAY[$$SELECT remove_member('acme/web', 'carol')$$, $$SELECT delete_user('acme/web', 'carol', 'PROJECT.MEMBER')$$,
                  $$SELECT erase_user()$$, $$SELECT edit_user('carol', full_name => 'C')$$, $$SELECT create_customer('Mine')$$,
                  $$SELECT sign_up('another')$$]) statement;

SELECT limit_access('{}');
SELECT is(answer(who, 'SELECT name FROM docs UNION ALL SELECT name FROM scopes'), '', 'an empty list leaves nothing')
FROM unnest('{alice,sam,system@admin}'::text[]) who;
SELECT is(answer(who, query), expected, format('%s: %s', who, query))
FROM unnest('{alice,alice@jwt,carol,carol@jwt}'::text[]) who, (VALUES
    ('SELECT get_connected_customers(current_user_id()) UNION SELECT get_connected_projects(current_user_id())', ''),
    (format('SELECT has_user(%L, current_user_id()) OR has_user(%L, current_user_id())', sid('acme'), sid('acme/web')), 'false')
) q (query, expected);
SELECT is(answer(who, $$SELECT uid('carol') IN (SELECT get_users('acme/web'))$$), expected, 'a team without the acting user: ' || who)
FROM (VALUES ('carol', 'false'), ('alice', 'true')) v (who, expected);
SELECT is(answer('alice', $$SELECT tenure.has_user('acme/web', 'carol')$$), 'true',
          'other users'' grants are told as before');
SELECT is(answer('sam', $$SELECT count(*) FROM get_connected_customers('alice')$$), '2', 'in lists too');

SELECT * FROM finish();
ROLLBACK;
