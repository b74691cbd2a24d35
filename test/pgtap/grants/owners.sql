BEGIN;
\ir ../roles.psql
SELECT no_plan();

SELECT passes('bob@jwt', $$SELECT promote('acme/web', 'carol')$$, 'an admin promotes a member');
SELECT is(held('acme/web', 'carol'), 'PROJECT.ADMIN', 'in place of their role');
SELECT refused('carol', 'SELECT ' || call, code, call) FROM (VALUES
    ($$promote('acme/web', 'bob')$$, '23505'), ($$promote('acme/web', 'nora')$$, '23514 not a member'), ($$promote('acme/web')$$, '22023'),
    ($$demote('acme/web', 'mia')$$, '23514 not an admin'), ($$demote('acme/web', 'bob')$$, '23514 owns'),
    ($$delete_user('acme/web', 'bob', 'PROJECT.ADMIN')$$, '23514 owns'),
    ($$update_user('acme/web', 'bob', 'PROJECT.ADMIN', '2999-01-01Z')$$, '23514 owns'),
    ($$change_role('acme/web', 'bob', 'PROJECT.ADMIN', 'PROJECT.MANAGER')$$, '23514 owns'),
    ($$transfer_ownership('acme/web', 'mia')$$, '42501 PROJECT.DELETE')) t (call, code);
SELECT refused('bob', $$SELECT delete_user('acme/web', 'bob', 'PROJECT.ADMIN')$$, '23514 owns', 'the owner cannot leave');
SELECT refused('system', $$SELECT remove_user('bob')$$, '23514 The user manages project(s) Web and can''t be removed', 'or be deleted');
SELECT passes('carol', $$SELECT demote('acme/web', 'carol')$$, 'an admin steps down');
SELECT is(held('acme/web', 'carol'), 'PROJECT.MEMBER', 'to MEMBER');
SELECT add_user('acme/web', 'carol', 'PROJECT.ADMIN'), demote('acme/web', 'carol');
SELECT is(held('acme/web', 'carol'), 'PROJECT.MEMBER', 'also when they had that already');
SELECT add_user('acme/web', 'nora', NULL, '2999-01-01Z'), promote('acme/web', 'nora');
SELECT ok(has_user('acme/web', 'nora', 'PROJECT.ADMIN') AND NOT has_user('acme/web', 'nora', active_at => 'infinity'), 'promotion keeps the expiry');

SELECT add_user('acme/web', 'quinn'), set_user_active('quinn', false);
SELECT refused('bob', 'SELECT ' || call, code, call) FROM (VALUES
    ($$transfer_ownership('acme/web', 'pete')$$, '23514 not a member'), ($$transfer_ownership('acme/web', 'quinn')$$, '55000 deactivated'),
    ($$transfer_ownership('acme/web', 'mia', swap => NULL)$$, '22023'), ($$transfer_ownership('acme', 'alice')$$, '22023')) t (call, code);
SELECT passes('bob@login', $$SELECT transfer_ownership('acme/web', 'nora')$$, 'the owner hands over to a temporary admin');
SELECT is(held('acme/web', 'nora') || ' ' || held('acme/web', 'bob'), 'PROJECT.ADMIN* PROJECT.MEMBER', 'and swaps places');
SELECT ok(has_user('acme/web', 'nora', 'PROJECT.ADMIN', 'infinity'), 'the owner''s grant does not expire');
SELECT ok(has_permission('nora', 'PROJECT.DELETE', 'acme/web') AND NOT has_permission('bob', 'PROJECT.DELETE', 'acme/web'), 'PROJECT.DELETE moves with it');
SELECT is((last_event('project_ownership_transferred')).old_values ->> 'owner_id', uid('bob')::text, 'the transfer is recorded');
SELECT passes('alice', $$SELECT transfer_ownership('acme/web', 'mia', swap => false), transfer_ownership('acme/web', 'mia')$$,
              'the customer''s owner hands over without swap, repeatably');
SELECT is(held('acme/web', 'mia') || ' ' || held('acme/web', 'nora'), 'PROJECT.ADMIN* PROJECT.ADMIN', 'the old owner stays an admin');

SELECT create_account('acme', 'Crew');
SELECT add_user('acme/crew', 'mia', NULL, '2999-01-01Z'), add_account('acme/web', 'acme/crew');
SELECT passes('mia', $$SELECT transfer_ownership('acme/web', account => 'acme/crew')$$, 'an owner hands over to their own account');
SELECT is(held('acme/web', 'acme/crew') || ' ' || held('acme/web', 'mia'), 'PROJECT.ADMIN* PROJECT.MEMBER', 'which owns it');
SELECT refused('mia', $$SELECT transfer_ownership('acme/web', 'mia')$$, '42501 your own access', 'its members cannot take it for themselves');
SELECT add_user('acme', 'carol', 'CUSTOMER.OWNER', '2999-01-01Z');
SELECT refused('carol', $$SELECT transfer_ownership('acme/web', 'carol')$$, '42501 your own access', 'nor can a temporary customer owner');
SELECT create_role('Closer', 'customer', '{PROJECT.DELETE}'), add_user('acme', 'pete', 'Closer');
SELECT refused('pete', $$SELECT transfer_ownership('acme/web', 'bob')$$, '42501 is needed', 'a transfer is no way round escalation');
SELECT suspend_project('acme/web');
SELECT refused('alice', $$SELECT transfer_ownership('acme/web', 'bob')$$, '55000 suspended', 'a suspended project gets no new admin');
SELECT passes('alice', $$SELECT transfer_ownership('acme/web', 'nora')$$, 'but can go to one that it has');

SELECT * FROM finish();
ROLLBACK;
