BEGIN;
\ir ../roles.psql
SELECT no_plan();

SELECT create_role('Ops', 'project', '{project.list,RESOURCE.*,PROJECT.LIST}', 'acme');
SELECT add_user('acme/web', 'nora', 'Ops');
SELECT is(rules('Ops'), '1:allow PROJECT.LIST, 2:allow RESOURCE.*', 'create_role keeps the order and drops repeats');

SELECT passes('alice', $$SELECT add_rule('ops', 'RESOURCE.TERMINATE', 'DENY', 'Careful')$$, 'an owner adds a rule');
SELECT ok(has_permission('nora', 'RESOURCE.TERMINATE', 'acme/web'), 'it goes last, so the wildcard decides');
SELECT passes('alice@jwt', $$SELECT reorder_rules('Ops', '{resource.terminate}')$$, 'reordering');
SELECT is(rules('Ops'), '1:deny RESOURCE.TERMINATE, 2:allow PROJECT.LIST, 3:allow RESOURCE.*', 'moves it to the top');
SELECT ok(NOT has_permission('nora', 'RESOURCE.TERMINATE', 'acme/web'), 'where it decides');
SELECT passes('alice@login', $$SELECT update_rule('Ops', 'RESOURCE.TERMINATE', 'allow_own')$$, 'updating');
SELECT is((last_event('role_rules_changed')).old_values,
          '{"rules": [{"position": 1, "pattern": "RESOURCE.TERMINATE", "effect": "deny", "description": "Careful"}]}',
          'the event has the old rule');
SELECT is((last_event('role_rules_changed')).new_values,
          '{"rules": [{"position": 1, "pattern": "RESOURCE.TERMINATE", "effect": "allow_own", "description": "Careful"}]}',
          'and the new one, with its description kept');
SELECT passes('alice', $$SELECT delete_rule('Ops', 'RESOURCE.TERMINATE')$$, 'deleting');
SELECT is(rules('Ops'), '1:allow PROJECT.LIST, 2:allow RESOURCE.*', 'closes the gap');

SELECT refused(who, $$SELECT add_rule('Ops', 'resource.*', 'deny')$$, '23505 RESOURCE.*', 'a pattern appears once, for ' || who)
FROM unnest('{system,alice}'::text[]) who;
SELECT refused('alice', 'SELECT ' || call, code, call) FROM (VALUES
    ($$add_rule('Ops', 'PROJECT.LSIT', 'deny')$$, '42704 PROJECT.LSIT'),
    ($$add_rule('Ops', 'ORDER.*', 'maybe')$$, '22023 maybe'),
    ($$add_rule('Ops', 'ORDER.*', NULL)$$, '22023'),
    ($$add_rule('Ops', NULL, 'allow')$$, '22023'),
    ($$add_rule(NULL, '*', 'allow')$$, '22023'),
    ($$add_rule('Nope', '*', 'allow')$$, '42704 Nope'),
    ($$update_rule('Ops', 'ORDER.*', 'deny')$$, '42704 ORDER.*'),
    ($$delete_rule('Ops', 'ORDER.*')$$, '42704 ORDER.*'),
    ($$reorder_rules('Ops', '{ORDER.*}')$$, '42704 ORDER.*'),
    ($$reorder_rules('Ops', '{RESOURCE.*,resource.*}')$$, '22023 twice'),
    ($$reorder_rules('Ops', '{NULL}')$$, '22023'),
    ($$reorder_rules('Ops', NULL)$$, '22023'),
    ($$add_permission('Ops', NULL)$$, '22023'),
    ($$add_permission('Ops', 'PROJECT.LSIT')$$, '42704'),
    ($$remove_permission('Ops', 'PROJECT.LSIT')$$, '42704'),
    ($$add_permission('PROJECT.MEMBER', 'PROJECT.UPDATE')$$, '42501 staff')) t (call, code);

SELECT add_permission('Ops', 'ORDER.LIST'), add_permission('Ops', 'ORDER.LIST');
SELECT remove_permission('Ops', 'PROJECT.LIST'), remove_permission('Ops', 'PROJECT.LIST');
SELECT is(rules('Ops'), '1:allow RESOURCE.*, 2:allow ORDER.LIST', 'add_permission and remove_permission are repeatable');
SELECT remove_permission('Ops', 'RESOURCE.CREATE'), remove_permission('Ops', 'RESOURCE.CREATE');
SELECT is(rules('Ops'), '1:deny RESOURCE.CREATE, 2:allow RESOURCE.*, 3:allow ORDER.LIST',
          'removing what a wildcard allows denies it first');
SELECT add_permission('Ops', 'RESOURCE.CREATE');
SELECT ok(has_permission('nora', 'RESOURCE.CREATE', 'acme/web'), 'adding it again lifts the denial');

SELECT add_permission('PROJECT.ADMIN', 'CUSTOMER.LIST');
SELECT alike(rules('PROJECT.ADMIN'), '1:allow CUSTOMER.LIST, 2:deny CUSTOMER.*%', 'an addition goes ahead of what would overrule it');
SELECT passes('sam', $$SELECT add_rule('PROJECT.MEMBER', 'EVENT.LIST', 'allow')$$, 'staff edit a shipped role');
SELECT set_role_active('CALL.REVIEWER', false), add_availability('CALL.MANAGER', 'acme');
SELECT is(answer('system', 'SELECT name FROM tenure_private.roles WHERE is_shipped AND NOT pristine'),
          'CALL.MANAGER CALL.REVIEWER PROJECT.ADMIN PROJECT.MEMBER', 'any edit means the role will be dumped');
SELECT is_empty('SELECT FROM tenure_private.role_rules u JOIN tenure_private.roles r ON r.id = u.role_id
                 WHERE u.pristine <> r.pristine', 'together with all its rules');

SELECT create_role('Big', 'project', ARRAY(SELECT 'P' || n || '*' FROM generate_series(1, 9999) n));
SELECT passes('system', $$SELECT add_rule('Big', 'Q*', 'allow')$$, 'the 10,000th rule');
SELECT refused('system', $$SELECT add_rule('Big', 'R*', 'allow')$$, '54000', 'is the last');
SELECT refused('system', $$SELECT create_role('Bigger', 'project', array_fill('*'::text, '{10001}'))$$, '54000', 'also at creation');

SELECT passes('@admin', $$INSERT INTO role_rules (role_id, pattern, effect) VALUES (rid('Ops')::uuid, 'EVENT.*', 'allow');
    UPDATE role_rules SET effect = 'deny' WHERE role_id = rid('Ops')::uuid AND pattern = 'ORDER.LIST';
    DELETE FROM role_rules WHERE role_id = rid('Ops')::uuid AND position <= 2$$, 'admin writes rules directly');
SELECT is(rules('Ops'), '1:deny ORDER.LIST, 2:allow EVENT.*', 'with the same results');
SELECT refused('@admin', $$UPDATE role_rules SET position = 9 WHERE role_id = rid('Ops')::uuid$$, '23514 position',
               'positions change by reorder_rules only');

SELECT * FROM finish();
ROLLBACK;
