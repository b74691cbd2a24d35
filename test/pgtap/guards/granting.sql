BEGIN;
\ir ../roles.psql
SELECT no_plan();

-- Who may grant
SELECT refused(who, $$SELECT add_user(sid('acme/web'), uid('mia'))$$, code, 'no grant by ' || who) FROM (VALUES
    ('carol', '42501 PROJECT.CREATE_PERMISSION'), ('carol@login', '42501'), ('sue', '42501'), ('gina', '42501'),
    ('gina@jwt', '42704'), ('gina@login', '42704'), ('@jwt', '42501'), ('@application', '42501')) t (who, code);
SELECT refused('carol', $$SELECT delete_user('acme/web', 'mia', 'PROJECT.MANAGER')$$, '42501 PROJECT.DELETE_PERMISSION', 'removing');
SELECT refused('carol', $$SELECT update_user('acme/web', 'mia', 'PROJECT.MANAGER', '2999-01-01Z')$$, '42501 PROJECT.UPDATE_PERMISSION', 'changing');

-- No escalation
SELECT passes('mia', $$SELECT add_user('acme/web', 'nora', 'PROJECT.MANAGER'), add_user('acme/web', 'pete', 'PROJECT.CONTRIBUTOR')$$,
              'a manager grants what they hold');
SELECT add_user('acme/web', 'olga', 'PROJECT.ADMIN', '2999-01-01Z');
SELECT refused(who, 'SELECT ' || call, '42501 is needed on project "Web"', who || ': ' || call)
FROM unnest('{mia,mia@jwt}'::text[]) who, (VALUES
    ($$add_user('acme/web', 'carol', 'PROJECT.ADMIN')$$), ($$promote('acme/web', 'carol')$$),
    ($$change_role('acme/web', 'carol', 'PROJECT.MEMBER', 'PROJECT.ADMIN')$$),
    ($$update_user('acme/web', 'olga', 'PROJECT.ADMIN')$$), ($$update_user('acme/web', 'olga', 'PROJECT.ADMIN', '2998-01-01Z')$$),
    ($$delete_user('acme/web', 'olga', 'PROJECT.ADMIN')$$), ($$demote('acme/web', 'olga')$$),
    ($$change_role('acme/web', 'olga', 'PROJECT.ADMIN', 'PROJECT.MEMBER')$$)) t (call);
SELECT define_permission('DOC.READ'), create_role('Reader', 'project', '{PROJECT.LIST,DOC.READ}');
SELECT refused('mia', $$SELECT add_user('acme/web', 'carol', 'Reader')$$, '42501 DOC.READ', 'the error names what is missing');

-- Not one's own
SELECT refused('olga', 'SELECT ' || call, '42501 your own access', call) FROM (VALUES
    ($$update_user('acme/web', 'olga', 'PROJECT.ADMIN')$$), ($$add_user('acme/web', 'olga', 'PROJECT.MEMBER', '2500-01-01Z')$$)) t (call);
SELECT add_user('acme/web', 'quinn', expiration_time => '2999-01-01Z');
SELECT refused('quinn', $$SELECT update_user('acme/web', 'quinn', 'PROJECT.MEMBER')$$, '42501', 'a plain member cannot extend themselves');
SELECT passes('alice', $$SELECT add_user('acme/web', 'alice', 'PROJECT.ADMIN')$$, 'an owner adds themselves below');
SELECT refused('alice', $$SELECT add_user('acme', 'alice', 'CUSTOMER.SUPPORT')$$, '42501 your own access', 'but not on the same scope');
SELECT add_user('acme', 'hank', 'CUSTOMER.OWNER', '2500-01-01Z');
SELECT refused('hank', $$SELECT add_user('acme/data', 'hank', 'PROJECT.ADMIN')$$, '42501 your own access', 'a grant cannot outlast the one acted on');
SELECT passes('hank', $$SELECT add_user('acme/data', 'hank', 'PROJECT.ADMIN', '2500-01-01Z')$$, 'it can last as long');
SELECT refused('hank', $$SELECT update_user('acme/data', 'hank', 'PROJECT.ADMIN', '2500-01-02Z')$$, '42501 your own access', 'and not a day more');
SELECT create_role('Gate', 'customer', '{PROJECT.*_PERMISSION}'), add_user('acme', 'hank', 'Gate');
SELECT refused('hank', $$SELECT update_user('acme/data', 'hank', 'PROJECT.ADMIN')$$, '42501 is needed', 'what is conferred must last as long too');
SELECT passes('sam', $$SELECT add_user('acme', 'sam', 'CUSTOMER.SUPPORT')$$, 'staff are not bound');

SELECT passes('nora', $$SELECT change_role('acme/web', 'nora', 'PROJECT.MANAGER', 'PROJECT.MEMBER')$$, 'stepping down to a subset is no growth');
SELECT is(answer('nora@jwt', $$SELECT update_user('acme/web', 'nora', 'PROJECT.MEMBER', '2999-01-01Z')$$), 'true', 'shortening takes no permission');
SELECT is(answer('nora@login', $$SELECT delete_user('acme/web', 'nora', 'PROJECT.MEMBER')$$), 'true', 'nor does leaving');
SELECT is(answer('nora', $$SELECT delete_user('acme/web', 'nora', 'PROJECT.MEMBER')$$), 'false', 'which works once');

SELECT set_setting('prevent_escalation', 'false');
SELECT passes('mia', $$SELECT add_user('acme/web', 'carol', 'Reader'), demote('acme/web', 'olga')$$, 'prevent_escalation turns off the first guard');
SELECT refused('mia', 'SELECT ' || call, '42501 your own access', 'and not the second: ' || call) FROM (VALUES
    ($$add_user('acme/web', 'mia', 'Reader')$$), ($$promote('acme/web', 'mia')$$),
    ($$change_role('acme/web', 'mia', 'PROJECT.MANAGER', 'Reader')$$)) t (call);
SELECT set_setting('prevent_escalation', 'true');

-- The last admin
SELECT create_project('globex', 'Solo');
SELECT add_user('globex/solo', 'pete', 'PROJECT.ADMIN');
SELECT refused(who, 'SELECT ' || call, '23514 last', who || ': ' || call) FROM unnest('{system,sam,gina}'::text[]) who, (VALUES
    ($$delete_user('globex/solo', 'pete', 'PROJECT.ADMIN')$$), ($$demote('globex/solo', 'pete')$$),
    ($$change_role('globex/solo', 'pete', 'PROJECT.ADMIN', 'PROJECT.MANAGER')$$), ($$delete_user('globex', 'gina', 'CUSTOMER.OWNER')$$),
    ($$change_role('globex', 'gina', 'CUSTOMER.OWNER', 'CUSTOMER.SUPPORT')$$)) t (call);
SELECT add_user('globex/solo', 'nora', 'PROJECT.ADMIN', statement_timestamp());
SELECT refused('pete', $$SELECT delete_user('globex/solo', 'pete', 'PROJECT.ADMIN')$$, '23514 last', 'a lapsed admin does not count');
SELECT add_user('globex/solo', 'nora', 'PROJECT.ADMIN'), set_user_active('nora', false);
SELECT refused('pete', $$SELECT delete_user('globex/solo', 'pete', 'PROJECT.ADMIN')$$, '23514 last', 'nor a deactivated one');
SELECT set_user_active('nora', true);
SELECT refused('@admin', $$DELETE FROM user_roles WHERE scope_id = sid('globex/solo')$$, '23514 last', 'one statement cannot remove both');
SELECT passes('pete', $$SELECT delete_user('globex/solo', 'pete', 'PROJECT.ADMIN')$$, 'with another admin one can leave');
SELECT refused('system', $$SELECT update_user('globex/solo', 'nora', 'PROJECT.ADMIN', '2999-01-01Z')$$, '23514 last', 'nor be given an end');
SELECT passes('system', $$SELECT set_user_active('nora', false), remove_user('nora')$$, 'deactivation and cascades are never blocked');

SELECT * FROM finish();
ROLLBACK;
