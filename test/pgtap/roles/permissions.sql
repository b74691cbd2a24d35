BEGIN;
\ir ../roles.psql
SELECT no_plan();

SELECT refused('alice', $$SELECT define_permission('DOC.READ')$$, '42501', 'an owner cannot define a permission');
SELECT refused('sue', $$SELECT define_permission('DOC.READ')$$, '42501', 'nor can support');
SELECT refused('@jwt', $$SELECT define_permission('DOC.READ')$$, '42501', 'nor an anonymous caller');
SELECT passes('sam', $$SELECT define_permission('doc.read', 'Read documents')$$, 'staff can');
SELECT is(answer('nora', $$SELECT (name, side, description) FROM permissions WHERE name = 'Doc.Read'$$),
          '(DOC.READ,consumer,"Read documents")', 'a new one is on the consumer side, and anyone sees it');
SELECT is(answer('@jwt', 'SELECT name FROM permissions'), '', 'an anonymous caller sees none');
SELECT define_permission('DOC.READ', side => 'both');
SELECT define_permission('DOC.READ');
SELECT is(answer('system', $$SELECT (side, description) FROM permissions WHERE name = 'DOC.READ'$$),
          '(both,"Read documents")', 'repeating keeps what is not given');
SELECT is(answer('system', $$SELECT event_type FROM tenure_private.events WHERE event_type LIKE 'permission%'$$),
          'permission_defined permission_updated', 'only changes are recorded');
SELECT refused('system', $$SELECT define_permission('DOC.READ', side => 'left')$$, '22023 left', 'an unknown side');
SELECT refused('system', $$SELECT define_permission(NULL)$$, '22023', 'a null permission');
SELECT refused('system', $$SELECT update_permission('DOC.REED', 'x')$$, '42704', 'update needs a registered one');
SELECT update_permission('DOC.READ', '');
SELECT is(answer('system', $$SELECT description IS NULL FROM permissions WHERE name = 'DOC.READ'$$), 'true',
          'an empty description clears it');

SELECT define_permission('PROJECT.LIST');
SELECT ok((SELECT pristine FROM tenure_private.permissions WHERE name = 'PROJECT.LIST'), 'no change, still pristine');
SELECT update_permission('PROJECT.LIST', 'See it');
SELECT ok((SELECT is_shipped AND NOT pristine FROM tenure_private.permissions WHERE name = 'PROJECT.LIST'),
          'an edited shipped permission will be dumped');
SELECT refused('system', $$SELECT delete_permission('PROJECT.LIST')$$, '23514', 'a shipped one stays');
SELECT create_role('Reader', 'project', '{DOC.READ}');
SELECT refused('system', $$SELECT delete_permission('DOC.READ')$$, '55000', 'so does one that a rule names');
SELECT remove_permission('Reader', 'DOC.READ');
SELECT refused('alice', $$SELECT delete_permission('DOC.READ')$$, '42501', 'deleting takes staff');
SELECT delete_permission('DOC.READ');
SELECT refused('system', $$SELECT has_permission('bob', 'DOC.READ', 'acme/web')$$, '42704', 'a deleted one is unknown');

SELECT is(answer('system', $$SELECT count(*) FROM permissions WHERE name = 'DOC.EDIT'$$), '0', 'not there yet');
SELECT passes('@admin', $$INSERT INTO permissions (name) VALUES ('DOC.EDIT')$$, 'admin inserts directly');
SELECT refused('@admin', $$INSERT INTO permissions (name) VALUES ('doc.edit')$$, '23505', 'but not twice');
SELECT passes('@admin', $$UPDATE permissions SET side = 'provider' WHERE name = 'DOC.EDIT'$$, 'and updates');
SELECT is(answer('system', $$SELECT side FROM permissions WHERE name = 'DOC.EDIT'$$), 'provider', 'which is stored');
SELECT refused('@admin', $$UPDATE permissions SET name = 'DOC.X' WHERE name = 'DOC.EDIT'$$, '23514', 'names are fixed');
SELECT refused('sam', $$DELETE FROM permissions WHERE name = 'DOC.EDIT'$$, '42501', 'the application level cannot write');
SELECT passes('@admin', $$DELETE FROM permissions WHERE name = 'DOC.EDIT'$$, 'admin deletes directly');

SELECT * FROM finish();
ROLLBACK;
