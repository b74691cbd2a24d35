BEGIN;
\ir ../roles.psql
SELECT no_plan();

SELECT refused('mia', $$SELECT create_project_role('acme/web', 'Safe')$$, '42501 PROJECT.MANAGE_ROLES', 'defining takes MANAGE_ROLES');
SELECT passes('bob@jwt', $$SELECT create_project_role('acme/web', 'Safe')$$, 'an admin defines one');
SELECT passes('bob', $$SELECT add_rule('Safe', 'RESOURCE.TERMINATE', 'deny'), add_rule('Safe', 'PROJECT.DELETE', 'allow'),
                              create_project_role('acme/web', 'Lax'), set_project_role('acme/web', 'safe', 'carol')$$, 'gives it rules and sets it');
SELECT is(answer('system', $$SELECT has_permission('carol', p::permission, 'acme/web') || ':' || p
                             FROM unnest('{RESOURCE.TERMINATE,PROJECT.DELETE,RESOURCE.CREATE}'::text[]) p$$),
          'false:PROJECT.DELETE false:RESOURCE.TERMINATE true:RESOURCE.CREATE', 'it only narrows');
SELECT is(answer('carol@login', 'SELECT (role_name, is_dormant) FROM project_role_holders') || answer('dave', 'SELECT 1 FROM project_role_holders'),
          '(Safe,f)', 'the team sees who has it, and nobody else');
SELECT create_project_role('acme/data', 'Other');
SELECT refused('bob', 'SELECT ' || call, code, call) FROM (VALUES
    ($$create_project_role('acme/web', 'SAFE')$$, '23505'), ($$create_project_role('acme', 'X')$$, '22023'),
    ($$set_project_role('acme/web', 'Safe')$$, '22023 exactly one'), ($$set_project_role('acme/web', 'Safe', 'nora')$$, '23514 not a member'),
    ($$set_project_role('acme/web', rid('Other'), 'carol')$$, '42704'), ($$set_project_role('acme/web', 'PROJECT.MEMBER', 'carol')$$, '42704'),
    ($$add_user('acme/web', 'nora', rid('Safe'))$$, '23514 only narrows'), ($$delete_role('Safe')$$, '55000')) t (call, code);
SELECT refused('alice', $$SELECT add_availability('Safe', 'acme')$$, '23514', 'a project role has no availability');
SELECT refused('alice', $$SELECT create_account('acme', 'X', rid('Safe'))$$, '23514', 'and is no ceiling');
SELECT refused('carol', $$SELECT set_project_role('acme/web', NULL, 'carol')$$, '42501', 'a member cannot clear it');
SELECT refused('mia', $$SELECT set_project_role('acme/web', 'Safe', 'bob')$$, '42501', 'a manager cannot narrow an admin');

-- How long it stays
SELECT change_role('acme/web', 'carol', 'PROJECT.MEMBER', 'PROJECT.MANAGER'), promote('acme/web', 'carol');
SELECT ok(has_permission('carol', 'RESOURCE.TERMINATE', 'acme/web') AND (SELECT is_dormant FROM project_role_holders), 'dormant for an admin');
SELECT demote('acme/web', 'carol');
SELECT ok(NOT has_permission('carol', 'RESOURCE.TERMINATE', 'acme/web'), 'and back after demotion');
SELECT create_resource('acme/web', 'Box'), create_role('Op', 'resource', '{RESOURCE.LIST,RESOURCE.TERMINATE,RESOURCE.*_PERMISSION}');
SELECT add_user('acme/web/box', 'carol', 'Op'), delete_user('acme/web', 'carol', 'PROJECT.MEMBER');
SELECT ok(NOT has_permission('carol', 'RESOURCE.TERMINATE', 'acme/web/box'), 'it stays with a grant below the project');
SELECT delete_user('acme/web/box', 'carol', 'Op');
SELECT is((last_event('project_role_cleared')).user_id, uid('carol'), 'and goes with the last');
SELECT add_user('acme/web', 'carol', NULL, statement_timestamp(), project_role => 'Safe');
SELECT is_empty('SELECT FROM project_role_holders', 'also by the clock');
SELECT add_user('acme/web/box', 'carol', 'Op');
SELECT ok(has_permission('carol', 'RESOURCE.TERMINATE', 'acme/web/box'), 'and does not return with its holder');
SELECT refused('carol', $$SELECT add_user('acme/web/box', 'mia', 'Op', project_role => 'Safe')$$, '42501 PROJECT.UPDATE_PERMISSION',
               'a resource''s team cannot narrow someone in the whole project');

-- One's own
SELECT passes('mia', $$SELECT set_project_role('acme/web', 'Safe', 'mia')$$, 'a manager may narrow themselves');
SELECT refused('mia', $$SELECT add_user('acme/web', 'nora')$$, '42501 RESOURCE.TERMINATE', 'and then cannot pass on what is withheld');
SELECT set_setting('prevent_escalation', 'false'), create_role('Editor', 'project', '{PROJECT.MANAGE_ROLES}'), add_user('acme/web', 'mia', 'Editor');
SELECT refused('mia', 'SELECT ' || call, '42501 your own access', call) FROM (VALUES
    ($$set_project_role('acme/web', NULL, 'mia')$$), ($$set_project_role('acme/web', 'Lax', 'mia')$$),
    ($$delete_rule('Safe', 'RESOURCE.TERMINATE')$$), ($$update_rule('Safe', 'RESOURCE.TERMINATE', 'allow_own')$$)) t (call);
SELECT set_setting('prevent_escalation', 'true');
SELECT passes('mia', $$SELECT remove_permission('Safe', 'ORDER.CANCEL')$$, 'they can tighten it');
SELECT ok(NOT has_permission('mia', 'ORDER.CANCEL', 'acme/web'), 'remove_permission denies in a project role');
SELECT passes('bob', $$SELECT set_project_role('acme/web', NULL, 'mia')$$, 'an admin clears it');

-- Accounts. Nora and Pete are in Crew, whose role allows more than a manager holds.
SELECT define_permission('DOC.PURGE'), add_rule('Safe', 'DOC.PURGE', 'deny'), create_role('Purger', 'project', '{DOC.PURGE,PROJECT.LIST}');
SELECT create_account('acme', 'Crew');
SELECT add_user('acme/crew', 'nora'), add_user('acme/crew', 'pete');
SELECT passes('bob', $$SELECT add_account('acme/web', 'acme/crew', 'Purger', project_role => 'Safe')$$, 'an account is added with a project role');
SELECT ok(NOT has_permission('nora', 'DOC.PURGE', 'acme/web'), 'which binds its members');
SELECT refused('mia', $$SELECT add_user('acme/web', 'nora')$$, '42501 DOC.PURGE', 'a first own grant would lift it');
SELECT passes('mia', $$SELECT add_user('acme/web/box', 'nora', 'Op')$$, 'one on a resource would not');
SELECT refused('mia', 'SELECT ' || call, '42501 DOC.PURGE', call) FROM (VALUES
    ($$set_project_role('acme/web', 'Lax', 'nora')$$), ($$set_project_role('acme/web', NULL, account => 'acme/crew')$$),
    ($$delete_rule('Safe', 'DOC.PURGE')$$)) t (call);
SELECT add_user('acme/web', 'pete', NULL, '2999-01-01Z');
SELECT refused('mia', $$SELECT update_user('acme/web', 'pete', 'PROJECT.MEMBER')$$, '42501 DOC.PURGE', 'a longer own grant would lift it for longer');
SELECT refused('mia', $$SELECT delete_user('acme/web', 'pete', 'PROJECT.MEMBER')$$, '42501 DOC.PURGE', 'ending it would narrow him again');
SELECT refused('nora', $$SELECT delete_user('acme/crew', 'nora', 'ACCOUNT.MEMBER')$$, '42501 your own access',
               'leaving the account would free a grant on a resource');

SELECT set_project_role('acme/web', NULL, account => 'acme/crew'), set_project_role('acme/web', 'Safe', 'pete');
SELECT refused('pete', $$SELECT delete_user('acme/web', 'pete', 'PROJECT.MEMBER')$$, '42501 your own access', 'leaving would free the account''s grant');
SELECT refused('pete', $$SELECT update_user('acme/web', 'pete', 'PROJECT.MEMBER', '2998-01-01Z')$$, '42501', 'so would leaving sooner');
SELECT refused('mia', $$SELECT delete_user('acme/web', 'pete', 'PROJECT.MEMBER')$$, '42501 DOC.PURGE', 'or being removed');
SELECT add_user('acme/web', 'quinn', project_role => 'Safe');
SELECT is(answer('quinn', $$SELECT delete_user('acme/web', 'quinn', 'PROJECT.MEMBER')$$), 'true', 'with nothing to free, one can leave');
SELECT create_role('Biller', 'resource', '{ROLE.MANAGE}'), add_user('acme/web/box', 'quinn', 'Biller'), add_user('acme/web', 'quinn', project_role => 'Safe');
SELECT add_rule('Safe', 'ROLE.MANAGE', 'deny');
SELECT refused('bob', $$SELECT promote('acme/web', 'quinn')$$, '42501 ROLE.MANAGE', 'promotion frees the holder''s other grants');
SELECT promote('acme/web', 'quinn');
SELECT refused('bob', 'SELECT ' || call, '42501 ROLE.MANAGE', 'and demotion narrows them: ' || call) FROM (VALUES
    ($$demote('acme/web', 'quinn')$$), ($$delete_user('acme/web', 'quinn', 'PROJECT.ADMIN')$$)) t (call);

SELECT set_role_active('Lax', false);
SELECT refused('system', $$SELECT set_project_role('acme/web', 'Lax', 'mia')$$, '23514 disabled', 'a disabled one cannot be set');
SELECT set_role_active('Lax', true), invite('acme/web', NULL, 'x@example.com', project_role => 'Lax');
SELECT refused('system', $$SELECT delete_role('Lax')$$, '55000', 'an invitation keeps one');
SELECT set_customer_flags('acme', blocked => true);
SELECT refused('system', $$SELECT set_project_role('acme/web', NULL, 'pete')$$, '55000', 'in a blocked customer it cannot be lifted');
SELECT passes('bob', $$SELECT set_project_role('acme/web', 'Safe', 'mia')$$, 'but can be set');
SELECT set_customer_flags('acme', blocked => false);

SELECT passes('@admin', $$INSERT INTO project_role_holders (project_id, user_id, role_id) VALUES (sid('acme/web'), uid('carol'), rid('Safe')::uuid);
    UPDATE project_role_holders SET role_id = rid('Lax')::uuid WHERE user_id = uid('carol');
    DELETE FROM project_role_holders WHERE user_id <> uid('carol')$$, 'admin writes holders directly');
SELECT is(answer('system', 'SELECT role_name FROM project_role_holders'), 'Lax', 'with the same results');
SELECT create_project_role('acme/data', 'Kept'), delete_project('acme/data');
SELECT refused('alice', $$SELECT delete_role('Kept')$$, '55000 removed', 'a removed project''s roles wait for its recovery');

SELECT * FROM finish();
ROLLBACK;
