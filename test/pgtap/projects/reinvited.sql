BEGIN;
\ir ../fixture.psql
SELECT no_plan();

CREATE FUNCTION recorded() RETURNS text LANGUAGE sql
RETURN (SELECT string_agg(concat(e ->> 'user_username', CASE WHEN (e -> 'is_owner')::boolean THEN '*' END), ' '
                          ORDER BY e ->> 'user_username')
        FROM tenure.projects p, jsonb_array_elements(p.termination_metadata -> 'user_roles') e WHERE p.name = 'Web');
CREATE FUNCTION letter(who text) RETURNS uuid LANGUAGE sql SECURITY DEFINER
RETURN (SELECT i.id FROM tenure_private.invitations i WHERE i.user_id = uid(who) AND i.state = 'pending');

SELECT tenure.add_user('acme/web', u, 'PROJECT.MEMBER') FROM unnest('{dave,nora}'::text[]) u;
SELECT tenure.delete_project('acme/web'), tenure.recover_project('acme/web', 'invite');
SELECT tenure.delete_project('acme/web');
SELECT is(recorded(), 'bob* carol dave nora', 'a team that was only invited back is recorded again');

SELECT tenure.recover_project('acme/web', 'invite');
CALL become('carol');
SELECT tenure.accept_invitation(letter('carol'));
CALL become('dave');
SELECT tenure.decline_invitation(letter('dave'));
CALL become();
SELECT tenure.cancel_invitation(letter('nora'));
SELECT tenure.delete_project('acme/web');
SELECT is(recorded(), 'bob* carol', 'once each, and not those who declined or were turned away');
SELECT tenure.recover_project('acme/web');
SELECT ok(tenure.has_user('acme/web', 'bob', 'PROJECT.ADMIN'), 'it can be restored');

SELECT * FROM finish();
ROLLBACK;
