BEGIN;
\ir ../roles.psql
SELECT no_plan();

SELECT create_account('acme', 'Crew');

SELECT passes('alice@jwt', $$SELECT grant_role('acme/data', user_id => 'carol'),
                                    grant_role('acme/data', 'PROJECT.MANAGER', account => 'acme/crew')$$,
              'grant_role serves a user and an account');
SELECT is(held('acme/data', 'carol') || ' ' || held('acme/data', 'acme/crew'), 'PROJECT.MEMBER PROJECT.MANAGER',
          'with the default role or the one named');

SELECT is(answer('alice', format($$SELECT set_grant_expiry('acme/data', %s, expiration_time => '2999-01-01Z')$$, args)), 'true',
          'set_grant_expiry: ' || args)
FROM (VALUES ($$'PROJECT.MEMBER', 'carol'$$), ($$'PROJECT.MANAGER', account => 'acme/crew'$$)) t (args);
SELECT is((SELECT count(*) FROM user_roles WHERE scope_id = sid('acme/data') AND expiration_time = '2999-01-01Z'), 2::bigint,
          'both now end');

SELECT is(answer('alice', format($$SELECT revoke_role('acme/data', %s) FROM generate_series(1, 2)$$, args)), 'false true',
          'revoke_role works once: ' || args)
FROM (VALUES ($$'PROJECT.MEMBER', 'carol'$$), ($$'PROJECT.MANAGER', account => 'acme/crew'$$)) t (args);

SELECT refused('alice', format($$SELECT %s('acme/data', 'PROJECT.MEMBER'%s)$$, name, args), '22023 exactly one', name || args)
FROM unnest('{grant_role,revoke_role,set_grant_expiry}'::text[]) name, (VALUES (''), ($$, 'carol', 'acme/crew'$$)) t (args);
SELECT refused('carol', format($$SELECT %s('acme/web', 'PROJECT.MANAGER', 'mia')$$, name), '42501', name || ' is authorized')
FROM unnest('{grant_role,revoke_role,set_grant_expiry}'::text[]) name;

SELECT * FROM finish();
ROLLBACK;
