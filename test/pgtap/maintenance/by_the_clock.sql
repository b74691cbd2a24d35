BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SELECT tenure.create_project_role('acme/web', 'Careful');
SELECT tenure.add_user('acme/web', u, 'PROJECT.MEMBER', project_role => 'Careful') FROM unnest('{nora,hank}'::text[]) u;
SELECT tenure.invite('acme/web', 'PROJECT.MEMBER', e) FROM unnest('{a@example.org,b@example.org}'::text[]) e;
SELECT tenure.create_invitation_link('acme/web', 'PROJECT.MEMBER');
UPDATE tenure_private.grants SET expiration_time = now() - interval '1 day'
WHERE holder_id IN (uid('nora'), uid('hank')) AND scope_id = sid('acme/web');
UPDATE tenure_private.invitations SET expires_at = now() - interval '1 day';
UPDATE tenure.projects SET end_date = current_date - 3 WHERE name = 'Data';

CALL become('bob');
SELECT tenure.add_user('acme/web', 'nora', 'PROJECT.MEMBER'), tenure.invite('acme/web', 'PROJECT.MEMBER', 'a@example.org');
SELECT tenure.delete_user('acme/web', 'carol', 'PROJECT.MEMBER', reason => 'Automatic expiration');
CALL become('sam');
SELECT count(*) FROM tenure.run_maintenance();

CALL become();
SELECT bag_eq($$SELECT event_type, initiated_by, count(initiated_by_id) AS named, count(*) FROM tenure.events
                WHERE event_type IN ('role_revoked', 'project_role_cleared', 'invitation_expired', 'invitation_link_expired')
                  AND scope_id = sid('acme/web')
                   OR event_type = 'project_deletion_succeeded' GROUP BY 1, 2$$,
    $$VALUES ('role_revoked', 'System', 0, 2), ('project_role_cleared', 'System', 0, 2), ('invitation_expired', 'System', 0, 2),
             ('invitation_link_expired', 'System', 0, 1), ('project_deletion_succeeded', 'System', 0, 1),
             ('role_revoked', 'Bob (bob)', 1, 1)$$,
    'an expiry is System''s doing whoever finds it, and a reason cannot pass for one');

SELECT * FROM finish();
ROLLBACK;
