BEGIN;
\ir ../fixture.psql
\ir ../role_files.psql
SELECT no_plan();
SET LOCAL client_min_messages = error;

SELECT $$
- role: PROJECT.AUDITOR
  description: Reads the books
  permissions: [Ledger.Read, PROJECT.LIST]
- role: Gardener
  scope: project
  is_active: false
  rules:
    - {pattern: LEDGER.BURN, effect: deny, description: Never}
    - {pattern: "LEDGER.*", effect: allow}
    - {pattern: RESOURCE.UPDATE, effect: allow_own}
- role: project.member
  permissions: [PROJECT.LIST, LEDGER.READ]
- role: CUSTOMER.MANAGER
  scope: service_provider
$$ AS file \gset

SELECT is(imported(:'file', 'yaml'),
    '(PROJECT.AUDITOR,project,created,2,2,0,1) (Gardener,project,created,3,3,0,1) '
    '(PROJECT.MEMBER,project,updated,2,1,6,0) (CUSTOMER.MANAGER,service_provider,created,0,0,0,0)',
    'an import reports what it changed');
SELECT is(stored_rules('Gardener'), 'LEDGER.BURN deny Never, LEDGER.* allow, RESOURCE.UPDATE allow_own', 'rules keep their order');
SELECT results_eq($$SELECT description, is_active FROM tenure.roles WHERE name IN ('Gardener', 'PROJECT.AUDITOR') ORDER BY name$$,
    $$VALUES (NULL, false), ('Reads the books', true)$$, 'descriptions and flags are read');
SELECT ok(tenure.has_permission('carol', 'LEDGER.READ', 'acme/web'), 'holders gain the new rules');
SELECT ok(NOT tenure.has_permission('carol', 'RESOURCE.CREATE', 'acme/web'), 'and lose the old ones');
SELECT isnt(tenure.export_roles('csv', 'CUSTOMER.MANAGER', 'customer'), E'rule,permission,description\n',
    'a namesake of another type is untouched');

SELECT everything() AS before, tenure.export_roles('yaml') AS exported \gset
SELECT set_eq(format($$SELECT change FROM tenure.import_roles(%L, 'YAML')$$, :'file'), '{unchanged}'::text[], 'it is repeatable');
SELECT set_eq(format($$SELECT change FROM tenure.import_roles(%L, 'yaml')$$, :'exported'), '{unchanged}'::text[], 'an export reads back');
SELECT is(imported('[]', 'yaml'), NULL, 'a list of no roles');
SELECT is(everything(), :'before', 'and none of that writes anything');

SELECT is(imported('- {role: Gardener, is_active: true, description: Digs}', 'yaml', NULL, 'project'),
    '(Gardener,project,updated,0,0,3,0)', 'scope_type stands in for the scope; no permissions are no rules');
SELECT tenure.delete_role('PROJECT.AUDITOR');
SELECT is(imported(:'file', 'yaml', 'project.auditor'), '(PROJECT.AUDITOR,project,created,2,2,0,0)', 'role picks one');
SELECT ok(imported(:'exported', 'yaml') LIKE '%(Gardener,project,updated,3,3,0,0)%', 'an earlier export');
SELECT is(tenure.export_roles('yaml'), :'exported', 'restores what it held');
SELECT is(tenure.export_roles('yaml', 'project.auditor'),
    E'- role: PROJECT.AUDITOR\n  description: Reads the books\n  scope: project\n  is_active: true\n'
    '  permissions:\n  - LEDGER.READ\n  - PROJECT.LIST\n', 'a plain role is written as Waldur does');

SELECT throws_ok(format($$SELECT tenure.import_roles(%L, 'yaml')$$, E'- {role: CALL.NEW, permissions: [NEW.ONE]}\n' || rest), code, message)
FROM (VALUES
    ('- role: Loose', '22023', 'line 2: role "Loose" has no scope type'),
    ('- {role: R, scope: galaxy}', '42704', 'line 2: scope type "galaxy" does not exist'),
    ('- {role: call.new, scope: call}', '22P02', 'line 2: role "CALL.NEW" is already on line 1'),
    ('- {role: CALL.X, permissions: [a b]}', '22P02', 'line 2: "a b" is not a permission or a pattern'),
    ('- role: CALL.' || repeat('x', 496), '54000', 'line 2: the role name is too long')) v (rest, code, message);
SELECT is(tenure.export_roles('yaml'), :'exported', 'a refused import leaves the roles alone');
SELECT throws_ok($$SELECT tenure.has_permission('carol', 'NEW.ONE', 'acme')$$, '42704', NULL, 'and registers nothing');

SELECT throws_ok($$SELECT tenure.import_roles(NULL::text, 'yaml')$$, '22023', 'the document must not be null');
SELECT throws_ok($$SELECT tenure.import_roles('[]', NULL)$$, '22023', 'invalid format for a role file: NULL');
SELECT throws_ok($$SELECT tenure.export_roles('xml')$$, '22023', $$invalid format for a role file: 'xml'$$);
SELECT throws_ok($$SELECT tenure.import_roles('- role: CALL.A', 'yaml', 'CALL.B')$$, '42704', 'the file has no role "CALL.B"');
SELECT throws_ok($$SELECT tenure.export_roles('yaml', 'nobody')$$, '42704', 'role "nobody" does not exist');
SELECT throws_ok($$SELECT tenure.export_roles('yaml', 'CUSTOMER.MANAGER')$$, '22023', 'role name "CUSTOMER.MANAGER" is ambiguous');
SELECT throws_ok($$SELECT tenure.export_roles('yaml', scope_type => 'galaxy')$$, '42704', 'scope type "galaxy" does not exist');

SELECT * FROM finish();
ROLLBACK;
