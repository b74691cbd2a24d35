BEGIN;
\ir ../roles.psql
SELECT no_plan();

SELECT refused(who, format($$SELECT update_user('globex', 'gina', 'CUSTOMER.OWNER', %s)$$, until), '23514 "gina" is the last',
               who || ' cannot give the last owner an end: ' || until)
FROM unnest('{system,sam,gina@jwt}'::text[]) who, (VALUES ($$'2999-01-01Z'$$), ('statement_timestamp()')) t (until);
SELECT add_user('globex', 'pete', 'CUSTOMER.OWNER', '2999-01-01Z');
SELECT refused('gina', $$SELECT delete_user('globex', 'gina', 'CUSTOMER.OWNER')$$, '23514 last permanent', 'a temporary owner is no successor');
SELECT passes('gina', $$SELECT delete_user('globex', 'pete', 'CUSTOMER.OWNER')$$, 'and can go');

SELECT create_account('globex', 'Board');
SELECT create_account('globex/board', 'Chairs');
SELECT add_account('globex', 'globex/board', 'CUSTOMER.OWNER');
SELECT refused('gina', $$SELECT delete_user('globex', 'gina', 'CUSTOMER.OWNER')$$, '23514 last', 'nor is an empty account');
SELECT add_user('globex/board/chairs', 'nora'), set_user_active('nora', false);
SELECT refused('gina', $$SELECT delete_user('globex', 'gina', 'CUSTOMER.OWNER')$$, '23514 last', 'or one with no active member');
SELECT set_user_active('nora', true);
SELECT passes('gina', $$SELECT delete_user('globex', 'gina', 'CUSTOMER.OWNER')$$, 'one with a member is');
SELECT refused(who, 'SELECT ' || call, '23514 "nora" is the last CUSTOMER.OWNER of customer "Globex"', who || ': ' || call)
FROM unnest('{system,nora}'::text[]) who, (VALUES
    ($$delete_user('globex/board/chairs', 'nora', 'ACCOUNT.MEMBER')$$), ($$remove_account('globex', 'globex/board', 'CUSTOMER.OWNER')$$),
    ($$delete_account('globex/board/chairs')$$), ($$move_account('globex/board/chairs', 'globex')$$)) t (call);
SELECT refused('nora', $$SELECT update_user('globex/board/chairs', 'nora', 'ACCOUNT.MEMBER', '2999-01-01Z')$$, '23514 last permanent',
               'her membership cannot be given an end');
SELECT passes('sam', $$SELECT set_user_active('nora', false), set_user_active('nora', true), remove_user('nora')$$,
              'deactivation and removal are never blocked');

-- Consent
SELECT set_setting('project_invite_required', 'true', 'acme'), create_account('acme', 'Crew');
SELECT refused(who, statement, '55000 only by accepting an invitation', statement) FROM (VALUES
    ('alice', $$SELECT create_project('acme', 'New', 'carol')$$), ('system', $$SELECT create_project('acme', 'New', owner_account => 'acme/crew')$$),
    ('@admin', $$INSERT INTO user_roles (scope_id, user_id) VALUES (sid('acme/data'), uid('carol'))$$)) t (who, statement);
SELECT passes('alice', $$SELECT create_project('acme', 'Mine'), promote('acme/web', 'carol')$$, 'oneself and a member need not be asked');
SELECT passes('alice', $$SELECT delete_project('acme/data'), recover_project('acme/data')$$, 'a recovery');
SELECT is((SELECT role_id::text FROM invitations WHERE user_id = uid('dave')), rid('PROJECT.ADMIN'), 'invites them');
SELECT is(held('acme/data', 'dave'), '', 'instead of restoring them');

SELECT create_customer('Initech'), create_account('acme', 'Helpers');
SELECT create_project('initech', 'Desk'), add_user('acme/helpers', 'olga');
SELECT add_members('initech/desk', 'acme/helpers', 'PROJECT.ADMIN');
SELECT passes('olga', $$SELECT delete_user('acme/helpers', 'olga', 'ACCOUNT.MEMBER')$$,
              'another customer cannot keep someone on a team by putting it in charge');

SELECT * FROM finish();
ROLLBACK;
