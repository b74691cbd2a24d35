BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SELECT tenure.create_account('acme', 'Ops');
SELECT tenure.create_account('acme/ops', 'Night');
SELECT tenure.create_user('olga');
SELECT tenure.add_user('acme/ops/night', 'olga', 'ACCOUNT.MEMBER');
SELECT tenure.add_account('acme/web', 'acme/ops', 'PROJECT.MEMBER');
SELECT tenure.add_user('acme/web', 'nora', 'PROJECT.MEMBER');
SELECT tenure.delete_user('acme/web', 'nora', 'PROJECT.MEMBER');
SELECT FROM tenure.invite('globex/lab', 'PROJECT.MEMBER', user_id => 'nora') \gset
SELECT tenure.create_scope('call', 'acme', 'Gone') AS gone \gset
SELECT tenure.delete_scope(:'gone');

CREATE FUNCTION agrees() RETURNS boolean LANGUAGE sql SECURITY DEFINER SET search_path = tenure_private, tenure
RETURN (SELECT bool_and(tenure_private.can_see_user(u.id) = (u.id IN (SELECT v.id FROM tenure.users v)))
        FROM tenure_private.users u);

CALL become('carol', 'login');
SELECT bag_eq('SELECT username FROM tenure.users', '{bob,carol,olga}'::text[], 'a member sees their team, accounts expanded');
SELECT ok(agrees(), 'can_see_user agrees for a member');
SELECT bag_eq('SELECT name FROM tenure.scopes', '{Web,Acme,Ops}'::text[], 'and their project, with the names of its customer and its accounts');
SELECT is_empty($$SELECT tenure.get_users('acme') UNION ALL SELECT tenure.get_users('acme/ops')$$, 'but not their teams');
SELECT is_empty('SELECT FROM tenure.events', 'nor, without EVENT.LIST, its events');
CALL become('bob', 'jwt');
SELECT set_eq('SELECT scope_id FROM tenure.events', ARRAY[sid('acme/web')], 'a project admin sees the project''s events');
CALL become('alice', 'jwt');
SELECT bag_eq('SELECT username FROM tenure.users', '{alice,bob,carol,dave,olga}'::text[], 'an owner sees every team below');
SELECT ok(agrees(), 'can_see_user agrees for an owner');
SELECT set_eq('SELECT customer_id FROM tenure.events', ARRAY[sid('acme')], 'and only their own events');
SELECT bag_eq(format('SELECT event_type FROM tenure.events WHERE scope_id = %L', :'gone'),
    ARRAY['call_creation_succeeded', 'call_deletion_succeeded'], 'also those of erased scopes');
SELECT is(count(*), count(DISTINCT id), 'each once') FROM tenure.events;
CALL become('nora', 'jwt');
SELECT bag_eq('SELECT name FROM tenure.scopes', ARRAY['Lab'], 'an invitee sees the scope');
SELECT bag_eq('SELECT username FROM tenure.users', ARRAY['nora'], 'but not its team');
SELECT ok(agrees(), 'can_see_user agrees for an invitee');

CALL become();
SELECT count(*) AS total FROM tenure_private.events \gset
CALL become('sue', 'jwt');
SELECT is(count(*), :total::bigint, 'support sees all events, each once') FROM tenure.events;
SELECT is(count(*), 10::bigint, 'and all users') FROM tenure.users;
CALL become(NULL, 'application');
SELECT is_empty('SELECT FROM tenure.' || r, 'the anonymous see no ' || r)
FROM unnest('{users,scopes,scope_types,customers,events,settings}'::text[]) r;

CALL become(NULL, 'admin');
SELECT throws_ok(q, '42501', NULL, 'admin may not: ' || q) FROM unnest(ARRAY[
    $$UPDATE tenure.events SET reason = 'x'$$, 'DELETE FROM tenure.events',
    $$INSERT INTO tenure.events (event_type) VALUES ('x')$$]) q;
CALL become();
SELECT throws_ok(q, '42501', NULL, 'nor may a superuser: ' || q) FROM unnest(ARRAY[
    $$UPDATE tenure_private.events SET reason = 'x'$$, 'DELETE FROM tenure_private.events', 'TRUNCATE tenure_private.events']) q;

-- Beside a much larger organization, a member's lists read only a few rows.
SELECT count(tenure.add_user(tenure.create_project('globex', 'p' || n), tenure.create_user('u' || n), 'PROJECT.MEMBER'))
    AS loaded FROM generate_series(1, 1500) n \gset
SELECT count(tenure.create_user('v' || n)) AS loaded FROM generate_series(1, 5000) n \gset
ANALYZE tenure_private.users, tenure_private.scopes, tenure_private.grants, tenure_private.events;
DISCARD PLANS;
CREATE FUNCTION rows_read(query text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    tally CONSTANT text := $q$SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_xact_all_tables
                              WHERE schemaname = 'tenure_private' AND relname IN ('users', 'scopes', 'grants', 'events')$q$;
    before numeric;
    after numeric;
BEGIN
    EXECUTE tally INTO before;
    EXECUTE query;
    EXECUTE tally INTO after;
    RETURN after - before;
END $$;
CALL become('alice', 'jwt');
SELECT cmp_ok(rows_read('SELECT * FROM tenure.' || r), '<', 750::numeric, r || ' costs what the reader sees')
FROM unnest('{users,events,scopes,customers}'::text[]) r;

SELECT * FROM finish();
ROLLBACK;
