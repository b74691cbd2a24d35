-- remove_member, erase_user and prune_events.
BEGIN;
SELECT no_plan();
\ir ../fixture.psql

CREATE FUNCTION held_by(who text) RETURNS text[] LANGUAGE sql SECURITY DEFINER SET search_path = tenure_private AS $$
    SELECT ARRAY(SELECT concat(path_of(scope_id), ' ', role_name(role_id), CASE WHEN is_owner THEN ' owner' END)
                 FROM grants WHERE holder_id = public.uid(who) AND revoked_at IS NULL ORDER BY 1)
$$;
CREATE FUNCTION traces(pattern text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    t regclass;
BEGIN
    FOR t IN SELECT oid FROM pg_class WHERE relnamespace = 'tenure_private'::regnamespace AND relkind = 'r' LOOP
        RETURN QUERY EXECUTE format('SELECT %L || t::text FROM %s t WHERE t::text ~* $1', t, t) USING pattern;
    END LOOP;
END $$;

SELECT tenure.create_account('acme', 'Eng'), tenure.create_project_role('acme/data', 'Narrow');
SELECT tenure.add_user('acme', 'bob'), tenure.add_user('acme/eng', 'bob'), tenure.add_user('globex/lab', 'bob'),
       tenure.add_user('acme/data', 'bob', project_role => 'Narrow');
SELECT FROM tenure.invite('acme', 'CUSTOMER.SUPPORT', email => 'Bob@example.com');
SELECT FROM tenure.invite('globex', user_id => 'bob');
CALL become('bob');
SELECT FROM tenure.invite('acme/web', email => 'friend@example.com');
SELECT throws_ok($$SELECT tenure.remove_member('acme', 'bob')$$, '23514', 'user "bob" is in charge of project "Web"');
SELECT throws_ok($$SELECT tenure.remove_member('acme', 'dave')$$, '42501', NULL, 'removing another requires the right to');

CALL become('alice', 'jwt');
SAVEPOINT member;
SELECT tenure.remove_member('acme', 'bob', 'carol');
SELECT held_by('carol') AS heir \gset
ROLLBACK TO member;
SELECT is(:'heir'::text[], '{acme/web PROJECT.ADMIN owner,acme/web PROJECT.MEMBER}', 'a project passes to the successor');
SELECT tenure.remove_member('acme', 'bob');
SELECT is(held_by('bob'), '{globex/lab PROJECT.MEMBER}', 'all grants at and below the scope end, and no other');
SELECT is(held_by('alice'), '{acme CUSTOMER.OWNER,acme/web PROJECT.ADMIN owner}', 'by default the acting user succeeds');
SELECT lives_ok($$SELECT tenure.remove_member('acme', 'bob')$$, 'it is repeatable');
SELECT throws_ok($$SELECT tenure.remove_member('acme', 'alice', 'carol')$$, '23514', NULL, 'the last owner stays');
CALL become('carol', 'jwt');
SELECT tenure.remove_member('acme', 'carol');
SELECT is(held_by('carol'), '{}', 'anyone can leave');
CALL become();
SELECT is(array_agg(tenure.scope_path(scope_id)), '{globex}', 'invitations to and from them end too')
FROM tenure.invitations WHERE state = 'pending';
SELECT is_empty('TABLE tenure_private.project_role_holders', 'and project roles');

SELECT tenure.set_setting('self_service', 'true'), tenure.create_user('zelda', 'old.zed@example.org', 'Zelda Quux') AS zelda \gset
SELECT FROM tenure.invite('globex', email => 'Old.Zed@example.org');
SELECT tenure.edit_user('zelda', 'zorro', 'zed@example.org'), tenure.set_user_key('zelda', 'key-of-z');
SELECT tenure.add_user('acme/data', 'zorro', 'PROJECT.ADMIN', reason => 'Zelda Quux asked'), tenure.add_user('globex/lab', 'zorro');
SELECT FROM tenure.invite('acme', email => 'zed@example.org');
SELECT FROM tenure.invite('acme/web', user_id => 'zorro');
CALL become('zorro');
SELECT FROM tenure.invite('acme/data', email => 'pal@example.com', message => 'Greetings from Zelda');
SELECT tenure.create_project(tenure.create_customer('Solo'), 'Hobby');
CALL become();
SELECT tenure.delete_project('globex/lab'), tenure.delete_project('acme/data'), tenure.recover_project('acme/data');
SELECT tenure.delete_project('globex/lab', soft => false);
SELECT tenure.add_user('solo', 'nora');
SELECT count(*) AS events FROM tenure.events WHERE :'zelda' IN (user_id, initiated_by_id) \gset
\set pattern '''zelda|quux|zorro|zed@|key-of-z'''
SELECT isnt_empty(format('SELECT traces(%L)', :pattern), 'a user leaves traces');

CALL become('zorro', 'jwt');
SELECT throws_ok($$SELECT tenure.erase_user('bob')$$, '42501', NULL, 'nobody erases another');
SELECT throws_ok('SELECT tenure.erase_user()', '23514', 'customer "Solo" would be left without an owner');
SELECT tenure.remove_member('solo', 'nora');
SELECT tenure.erase_user('zorro');
CALL become();
SELECT is_empty(format('SELECT traces(%L)', :pattern), 'erase_user leaves none');
SELECT cmp_ok(count(*), '>', :events::bigint, 'the events stay, under the id') FROM tenure.events WHERE :'zelda' IN (user_id, initiated_by_id);
SELECT isnt_empty($$SELECT traces('pal@example')$$, 'as do other people''s addresses');

SELECT FROM tenure.invite('acme', email => 'hank@example.com');
SELECT uid('hank') AS hank, tenure.remove_user('hank') \gset
SELECT is_empty($$SELECT FROM tenure_private.mails WHERE recipient LIKE 'hank@%' AND state = 'queued'
                  UNION ALL SELECT FROM tenure.invitations WHERE email LIKE 'hank@%' AND state = 'pending'$$,
    'remove_user cancels invitations to the address, and their mail');
SELECT tenure.erase_user(:'hank');
SELECT is_empty($$SELECT traces('\mhank\M')$$, 'a user who was removed earlier can be erased');
SELECT throws_ok('SELECT tenure.erase_user(gen_random_uuid())', '42704', NULL, 'one who never was cannot');
SELECT throws_ok('DELETE FROM tenure_private.events', '42501', NULL, 'events are otherwise still fixed');

SELECT tenure.move_project('acme/web', 'globex');
SELECT is(tenure.prune_events(now()), 0::bigint, 'prune_events keeps what is newer');
SELECT tenure.prune_events('infinity');
SELECT is(array_agg(event_type ORDER BY id), '{project_moved,events_pruned}', 'and the moves of scopes that exist') FROM tenure.events;
CALL become('sam');
SELECT throws_ok($$SELECT tenure.erase_user(tenure.user_by_key('nobody'))$$, '22023', 'the user must not be null');
SELECT throws_ok($$SELECT tenure.prune_events(now())$$, '42501', 'permission denied: only the admin level may prune events');

SELECT * FROM finish();
ROLLBACK;
