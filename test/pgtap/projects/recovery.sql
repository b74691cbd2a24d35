BEGIN;
SELECT no_plan();
\ir ../fixture.psql

SELECT tenure.define_scope_type('folder', '{project,folder}');
SELECT tenure.create_role('READER', 'folder', '{PROJECT.LIST}'), tenure.create_scope('folder', 'acme/web', 'Docs');
SELECT tenure.create_account('acme', 'Ops'), tenure.create_project_role('acme/web', 'No creating') AS narrow \gset
SELECT tenure.add_rule(:'narrow', 'RESOURCE.CREATE', 'deny');
SELECT tenure.set_project_role('acme/web', :'narrow', user_id => 'carol');
SELECT tenure.add_account('acme/web', 'acme/ops', 'PROJECT.MEMBER');
SELECT tenure.add_user('acme/web', 'dave', 'PROJECT.MANAGER', '2999-01-01'), tenure.add_user('acme/web/docs', 'nora', 'READER');
SELECT tenure.create_resource('acme/web', 'vm'), tenure.create_service_account('acme/web', 'ci', 'PROJECT.MEMBER') AS robot \gset
SELECT id AS invitation FROM tenure.invite('acme/web', email => 'new@example.com') \gset

CREATE VIEW team AS
SELECT g.holder_id, g.scope_id, g.role_id, g.expiration_time, g.is_owner, h.role_id AS project_role
FROM tenure_private.grants g LEFT JOIN tenure_private.project_role_holders h USING (holder_id, project_id)
WHERE g.project_id = sid('acme/web') AND g.revoked_at IS NULL;
CREATE TABLE team_before AS TABLE team;
CREATE VIEW entries AS
SELECT e FROM tenure.projects, jsonb_array_elements(termination_metadata -> 'user_roles') e WHERE id = sid('acme/web');
GRANT SELECT ON team, entries TO PUBLIC;

CALL become('dave');
SELECT throws_ok($$SELECT tenure.delete_project('acme/web')$$, '42501', NULL, 'a manager cannot delete');
CALL become('bob', 'login');
SELECT throws_ok($$SELECT tenure.delete_project(sid('acme/web'))$$, '55000', NULL, 'not while a resource lives');
SELECT throws_ok($$SELECT tenure.delete_project(sid('acme/web'), NULL, true)$$, '22023', NULL, 'NULL is neither soft nor hard');
SELECT throws_ok($$SELECT tenure.delete_project(sid('acme/web'), soft => false)$$, '42501', NULL, 'only staff erase');
SELECT lives_ok($$SELECT tenure.delete_project(sid('acme/web'), cleanup => true)$$, 'the owner deletes with cleanup');
SELECT is_empty('SELECT 1 FROM tenure.projects', 'and no longer sees it');

CALL become('alice');
SELECT results_eq($$SELECT status, is_removed, owner_id, (termination_metadata ->> 'terminated_by')::uuid
                    FROM tenure.projects WHERE slug = 'web'$$, $$VALUES ('removed', true, NULL::uuid, uid('bob'))$$,
                  'the customer''s owner still lists it');
SELECT is((SELECT state::text FROM tenure.resources), 'terminated');
SELECT is((SELECT state FROM tenure.invitations), 'canceled');
SELECT is((SELECT is_active FROM tenure.service_accounts), false, 'its service accounts are deactivated');
SELECT is_empty('TABLE team', 'its grants are revoked');
SELECT is(tenure.count_users('acme'), 2::bigint, 'the customer''s user count follows');
SELECT results_eq($$SELECT reason, count(*) FROM tenure.events WHERE event_type = 'role_revoked' GROUP BY 1$$,
                  $$VALUES ('Project deletion cascade', 6::bigint)$$);
SELECT is(count(*), 6::bigint, 'users, accounts and grants below are recorded with every key') FROM entries
WHERE e ?& '{user_id,user_username,role_id,role_name,created_by_id,original_created,original_expiration_time,
             is_restored,restored_at,restored_by,project_role}';
SELECT throws_ok(format('SELECT tenure.%s', call), '55000', NULL, 'removed: ' || call) FROM unnest(ARRAY[
    $$delete_project('acme/web')$$, $$update_project('acme/web', name => 'x')$$, $$set_end_date('acme/web', '2999-01-01')$$,
    $$suspend_project('acme/web')$$, $$add_user('acme/web', 'nora', 'PROJECT.MEMBER')$$, $$open_review('acme/web')$$]) call;
SELECT throws_ok($$SELECT tenure.recover_project('acme/data')$$, '55000', NULL, 'a live project is not recovered');
SELECT throws_ok($$SELECT tenure.recover_project('acme/web', 'all')$$, '22023', NULL, 'an unknown mode');
SELECT throws_ok($$SELECT tenure.recover_project('acme/web', NULL)$$, '22023', NULL, 'a NULL mode');
SELECT throws_ok($$SELECT tenure.recover_project('acme/web', end_date => current_date - 1)$$, '22023', NULL, 'a past end date');
CALL become('bob');
SELECT throws_ok($$SELECT tenure.recover_project('acme/web')$$, '42501', NULL, 'the former owner cannot recover it');

-- Each case below starts from the removed project; pgTAP's count outlives the savepoint.
CALL become();
SAVEPOINT removed;
CALL become('alice', 'jwt');
SELECT tenure.recover_project(sid('acme/web'));
SELECT is(count(*), 5::bigint, 'restored entries are marked') FROM entries
WHERE (e ->> 'is_restored')::boolean AND (e ->> 'restored_by')::uuid = uid('alice') AND e ->> 'restored_at' IS NOT NULL;
CALL become();
SELECT bag_eq('TABLE team', format('SELECT * FROM team_before WHERE holder_id <> %L', :'robot'),
              'the team returns as it was: owner, expiries, project roles, accounts; the deactivated do not');
SELECT ok(NOT tenure.has_permission('carol', 'RESOURCE.CREATE', 'acme/web'), 'the narrowed stay narrowed');
SELECT tenure.invite('acme/web', user_id => 'hank');
CALL become('hank', 'jwt');
SELECT results_eq($$SELECT termination_metadata, owner_id FROM tenure.projects WHERE slug = 'web'$$,
                  $$VALUES (NULL::jsonb, NULL::uuid)$$, 'an invitee sees neither the old team nor the owner');

ROLLBACK TO removed;
SELECT tenure.recover_project('acme/web', 'none');
SELECT is_empty('TABLE team', 'none restores nobody');
SELECT ok(NOT tenure.has_permission('nora', 'PROJECT.LIST', 'acme/web/docs'), 'not even below the project');

ROLLBACK TO removed;
CALL become('alice');
SELECT tenure.recover_project('acme/web', 'invite');
SELECT is_empty('TABLE team', 'invite grants nothing yet');
SELECT is(count(*), 5::bigint, 'and invites those who can return') FROM tenure.invitations WHERE state = 'pending';
CALL become('carol', 'login');
SELECT tenure.join_project(sid('acme/web'));
SELECT ok(tenure.has_permission('PROJECT.LIST', sid('acme/web')) AND NOT tenure.has_permission('RESOURCE.CREATE', sid('acme/web')),
          'with their project role');

ROLLBACK TO removed;
SELECT tenure.set_user_active('bob', false), tenure.delete_role('READER'), tenure.delete_account('acme/ops');
UPDATE tenure_private.scopes SET revision = revision + 1,
    termination_metadata = replace(replace(termination_metadata::text, '2999-', '2001-'), :'narrow', gen_random_uuid()::text)::jsonb
WHERE id = sid('acme/web');
SELECT tenure.recover_project('acme/web');
SELECT is_empty('TABLE team', 'skipped: the deactivated, the lapsed, and deleted roles, project roles and accounts');

ROLLBACK TO removed;
SELECT tenure.create_role('CREATOR', 'customer', '{PROJECT.CREATE,PROJECT.LIST}');
SELECT tenure.add_user('acme', 'bob', 'CREATOR');
CALL become('bob');
SELECT throws_ok($$SELECT tenure.recover_project('acme/web')$$, '42501', NULL, 'restoring cannot escalate, even to what one had');
SELECT throws_ok($$SELECT tenure.recover_project('acme/web', 'invite')$$, '42501', NULL, 'nor can inviting');
SELECT lives_ok($$SELECT tenure.recover_project('acme/web', 'none')$$, 'PROJECT.CREATE is enough without the team');

ROLLBACK TO removed;
SELECT lives_ok($$SELECT tenure.create_project('acme', 'WEB')$$, 'a removed project frees its name');
SELECT throws_ok($$SELECT tenure.recover_project('acme/web')$$, '23505', NULL, 'and then cannot take it back');

ROLLBACK TO removed;
SELECT tenure.set_quota('acme', 'projects', 1);
SELECT throws_ok($$SELECT tenure.recover_project('acme/web')$$, '23514', NULL, 'recovery counts toward the quota');

ROLLBACK TO removed;
UPDATE tenure.projects SET end_date = current_date - 1 WHERE slug = 'data';
SELECT tenure.suspend_project('acme/data');
SELECT tenure.delete_project('acme/data');
SELECT throws_ok($$SELECT tenure.recover_project('acme/data')$$, '22023', NULL, 'a passed end date must be replaced');
SELECT throws_ok($$SELECT tenure.recover_project('acme/data', end_date => current_date)$$, '22023', NULL, 'by one that is ahead');
SELECT tenure.recover_project('acme/data', end_date => current_date + 1);
SELECT results_eq($$SELECT status, owner_id FROM tenure.projects WHERE slug = 'data'$$, $$VALUES ('active', uid('dave'))$$);

SELECT * FROM finish();
ROLLBACK;
