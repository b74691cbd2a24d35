BEGIN;
\ir ../roles.psql
SELECT no_plan();

SELECT refused('bob', $$SELECT create_account('acme', 'Eng')$$, '42501 ACCOUNT.CREATE', 'creating takes ACCOUNT.CREATE');
SELECT passes('alice@jwt', $$SELECT create_account('acme', 'Eng')$$, 'an owner creates an account');
SELECT passes('alice', $$SELECT add_user(create_account('acme/eng', 'Core'), 'nora'), add_account('acme/data', 'acme/eng')$$,
              'nests one, adds a member and grants the outer a role');
SELECT ok(has_permission('nora', 'RESOURCE.CREATE', 'acme/data'), 'members below get the grant');
SELECT is((SELECT (e.account_id, e.user_id)::text FROM last_event('role_granted') e), (sid('acme/eng'), NULL::uuid)::text, 'the event names the account');
SELECT refused('system', 'SELECT ' || call, code, call) FROM (VALUES
    ($$create_account('acme/web', 'X')$$, '23514'), ($$create_account('acme', ' ')$$, '22023'), ($$create_account(NULL, 'X')$$, '22023'),
    ($$create_account('acme', 'X', 'Nope')$$, '42704'), ($$create_account('acme', 'X', id => uid('nora'))$$, '23505'),
    ($$add_account('globex/lab', 'acme/eng')$$, '23514 its own customer'), ($$add_account('acme/eng', 'acme/eng/core')$$, '23514 only users'),
    ($$add_account('acme/data', 'acme/eng')$$, '23505'), ($$add_account('acme/data', 'acme/web')$$, '22023'),
    ($$add_account('acme/data', NULL)$$, '22023'), ($$add_account('acme/data', uid('nora'))$$, '42704'),
    ($$add_user('acme/data', sid('acme/eng'))$$, '42704'), ($$delete_user('acme/data', sid('acme/eng'), 'PROJECT.MEMBER')$$, '42704'),
    ($$set_account_role('acme', NULL)$$, '22023'), ($$delete_account('acme/web')$$, '22023')) t (call, code);
SELECT is(answer('nora@jwt', 'SELECT name FROM accounts') || '|' || answer('gina', 'SELECT name FROM accounts'), 'Core Eng|', 'accounts are filtered');
SELECT refused('bob@jwt', $$SELECT add_account('acme/web', sid('acme/eng'))$$, '42704', 'a hidden account is unknown');
SELECT is(answer('dave@jwt', $$SELECT update_account('acme/data', sid('acme/eng'), 'PROJECT.MEMBER', '2999-01-01Z')$$), 'true',
          'unless it is on one''s team');
SELECT refused('nora', $$SELECT remove_account('acme/data', 'acme/eng', 'PROJECT.MEMBER')$$, '42501', 'a member cannot take the account out');
SELECT passes('dave', $$SELECT change_account_grant('acme/data', 'acme/eng', 'PROJECT.MEMBER', 'PROJECT.MANAGER')$$, 'its role can be changed');
SELECT refused('nora', $$SELECT update_account('acme/data', 'acme/eng', 'PROJECT.MANAGER')$$, '42501 your own access', 'a member cannot extend their account''s grant');
SELECT refused('nora', $$SELECT add_user('acme/data', 'nora')$$, '42501 your own access', 'or copy it to themselves');

-- Olga runs every account in Acme, and nothing else.
SELECT create_role('HR', 'customer', '{ACCOUNT.*}', 'acme'), add_user('acme', 'olga', 'HR');
SELECT refused('olga', 'SELECT ' || call, '42501 is needed on project "Data"', 'membership confers the grants above: ' || call) FROM (VALUES
    ($$add_user('acme/eng/core', 'pete')$$), ($$add_user('acme/eng/core', 'olga')$$), ($$invite('acme/eng/core', NULL, 'x@example.com')$$),
    ($$delete_user('acme/eng/core', 'nora', 'ACCOUNT.MEMBER')$$), ($$delete_account('acme/eng/core')$$), ($$delete_account('acme/eng')$$)) t (call);
SELECT refused('olga@jwt', $$SELECT add_user('acme/eng', 'nora')$$, '42501 a scope that you cannot see', 'a hidden project is not named');
SELECT create_account('acme', 'Owners');
SELECT create_project('acme', 'Shop');
SELECT add_account('acme/shop', 'acme/owners'), transfer_ownership('acme/shop', account => 'acme/owners'), add_user('acme/shop', 'olga', 'PROJECT.ADMIN');
SELECT refused('olga', $$SELECT add_user('acme/owners', 'pete')$$, '42501 PROJECT.DELETE', 'an owning account confers PROJECT.DELETE');
SELECT refused('system', $$SELECT delete_account('acme/owners')$$, '23514 The account manages project(s) Shop and can''t be removed', 'and cannot be deleted');

-- Ceilings
SELECT create_role('Cap', 'account', '{*.LIST,ACCOUNT.*}', 'acme');
SELECT passes('olga', $$SELECT add_user(create_account('acme', 'Temps', 'Cap'), 'pete')$$, 'someone with no grants can be capped');
SELECT refused('olga', $$SELECT add_user('acme/temps', 'alice')$$, '42501 is needed on customer "Acme"', 'the customer''s owner cannot');
SELECT refused('olga', $$SELECT add_user('acme/temps', 'bob')$$, '42501 is needed on project "Web"', 'nor a project''s');
SELECT passes('olga', $$SELECT add_user('acme/temps', 'gina')$$, 'grants elsewhere are not at stake');
SELECT ok(has_permission('gina', 'CUSTOMER.UPDATE', 'globex'), 'and stay whole');
SELECT passes('olga', $$SELECT add_user(create_account(create_account('acme', 'Club'), 'Inner'), 'alice')$$,
              'anyone can be put in a plain account');
SELECT refused('olga', $$SELECT set_account_role('acme/club', 'Cap')$$, '42501', 'which then cannot be capped over their head');
SELECT passes('alice', $$SELECT add_user('acme/temps', 'carol')$$, 'the owner caps a member');
SELECT ok(NOT has_permission('carol', 'RESOURCE.CREATE', 'acme/web'), 'who is then bound');
SELECT refused('olga', 'SELECT ' || call, '42501 is needed on project "Web"', 'lifting it is granting: ' || call) FROM (VALUES
    ($$delete_user('acme/temps', 'carol', 'ACCOUNT.MEMBER')$$), ($$update_user('acme/temps', 'carol', 'ACCOUNT.MEMBER', '2999-01-01Z')$$),
    ($$set_account_role('acme/temps', NULL)$$), ($$delete_account('acme/temps')$$)) t (call);

SELECT set_setting('prevent_escalation', 'false'), create_role('Head', 'account', '{ACCOUNT.*}', 'acme');
SELECT change_role('acme/temps', 'carol', 'ACCOUNT.MEMBER', 'Head');
SELECT refused('carol', 'SELECT ' || call, '42501 your own access', 'nobody lifts their own: ' || call) FROM (VALUES
    ($$delete_user('acme/temps', 'carol', 'Head')$$), ($$update_user('acme/temps', 'carol', 'Head', '2999-01-01Z')$$),
    ($$set_account_role('acme/temps', NULL)$$), ($$set_account_role('acme/temps', 'CUSTOMER.OWNER')$$), ($$delete_account('acme/temps')$$)) t (call);
SELECT add_user('acme/temps', 'carol', 'ACCOUNT.MEMBER', '2999-01-01Z');
SELECT refused('carol', $$SELECT delete_user('acme/temps', 'carol', 'Head')$$, '42501', 'a shorter second membership is no cover');
SELECT passes('carol', $$SELECT delete_user('acme/temps', 'carol', 'ACCOUNT.MEMBER')$$, 'a longer one is');
SELECT set_setting('prevent_escalation', 'true');
SELECT add_user('acme', 'pete', 'CUSTOMER.SUPPORT'), add_permission('Cap', 'CUSTOMER.LIST_USERS'), add_account('acme/web', 'acme/temps');
SELECT is(answer('pete', $$SELECT delete_user('acme/temps', 'pete', 'ACCOUNT.MEMBER')$$), 'true', 'one can leave when it frees nothing');

SELECT set_customer_flags('acme', archived => true);
SELECT refused('alice', $$SELECT set_account_role('acme/temps', NULL)$$, '55000', 'in an archived customer a ceiling cannot rise');
SELECT passes('alice', $$SELECT set_account_role('acme/temps', 'Head')$$, 'but can fall');
SELECT is((last_event('account_role_set')).old_values ->> 'account_role_id', rid('Cap'), 'which is recorded');
SELECT refused('alice', $$SELECT delete_account('acme/temps')$$, '55000', 'and accounts stay');
SELECT set_customer_flags('acme', archived => false);

SELECT passes('alice', $$SELECT delete_account('acme/temps'), delete_account('acme/eng')$$, 'the owner deletes accounts');
SELECT ok(has_permission('carol', 'RESOURCE.CREATE', 'acme/web') AND NOT has_permission('nora', 'PROJECT.LIST', 'acme/data'),
          'their ceilings and grants go');
SELECT passes('@admin', $$INSERT INTO accounts (parent_id, name, account_role_id) VALUES (sid('acme'), 'Direct', rid('Cap')::uuid);
    UPDATE accounts SET name = 'Renamed' WHERE name = 'Direct'; DELETE FROM accounts WHERE name IN ('Club', 'Inner')$$, 'admin writes directly');
SELECT is(answer('system', 'SELECT name FROM accounts'), 'Owners Renamed', 'with the same results');
SELECT refused('@admin', $$UPDATE accounts SET account_role_id = NULL$$, '23514', 'a ceiling changes by set_account_role only');
SELECT refused('@admin', $$DELETE FROM accounts$$, '23514 manages', 'an owner stays');

SELECT * FROM finish();
ROLLBACK;
