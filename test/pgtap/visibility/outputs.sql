BEGIN;
\ir ../roles.psql
SELECT no_plan();
SET search_path = public, tenure;

-- The relations in which a reader finds the text.
CREATE FUNCTION shown_in(who text, secret text) RETURNS text LANGUAGE sql
RETURN (SELECT coalesce(string_agg(c.relname, ' ' ORDER BY c.relname), '') FROM pg_class c
        WHERE c.relnamespace = 'tenure'::regnamespace AND c.relkind = 'v'
          AND answer(who, format('SELECT count(*) FROM tenure.%I r WHERE strpos(r::text, %L) > 0', c.relname, secret)) <> '0');

SELECT edit_user('nora', full_name => 'Nora (the) Secret');
SELECT id AS offer FROM invite('globex', 'CUSTOMER.SUPPORT', user_id => 'nora') \gset
SELECT passes('nora@jwt', format('SELECT decline_invitation(%L)', :'offer'), 'a stranger declines');
SELECT is(shown_in(who, 'Secret') || shown_in(who, 'nora@'), '', 'and stays one for ' || who)
FROM unnest('{gina@jwt,gina@login,gina}'::text[]) who;
\set declined 'SELECT initiated_by FROM events WHERE event_type = ''invitation_declined'''
SELECT is(answer('gina@jwt', :'declined'), 'nora', 'the event has her username');
SELECT is(answer('sue@jwt', :'declined'), 'Nora (the) Secret (nora)', 'support reads the whole name');
SELECT add_user('globex/lab', 'nora');
SELECT is(shown_in('gina@jwt', 'Secret'), 'events users', 'as does whoever sees her');
SELECT remove_user('nora');
SELECT is(answer('gina@jwt', :'declined'), 'nora', 'a removed user keeps only the username');

SELECT add_user('acme', 'hank', create_role('Auditor', 'customer', '{CUSTOMER.LIST,EVENT.LIST}', 'acme')::text);
SELECT id FROM invite('acme', 'CUSTOMER.SUPPORT', 'candidate@elsewhere.example') \gset
SELECT is(shown_in('hank@jwt', 'candidate@'), '', 'EVENT.LIST does not stand in for INVITATION.LIST');
SELECT is(shown_in('alice@jwt', 'candidate@'), 'events invitations');

SELECT create_offering('globex', 'Cloud');
SELECT create_resource('acme/web', 'VM', 'globex/cloud') AS vm \gset
SELECT add_account(:'vm', create_account('acme', 'Skunkworks'), create_role('Guest', 'resource', '{RESOURCE.LIST}', 'acme')::text);
SELECT add_user('acme/skunkworks', 'dave');
SELECT is(answer('gina@jwt', format('SELECT scope_path(%L)', :'vm')), :'vm', 'a provider gets no path through its consumer');
SELECT is(answer('gina@jwt', format('SELECT scope_tree(%L)', :'vm')), '.../vm [resource, creating]');
SELECT is(answer('gina@jwt', format($$SELECT granted_on || '/' || via_account FROM access_matrix(%L)$$, :'vm')),
    :'vm' || '/' || sid('acme/skunkworks'), 'nor the name of its account');
SELECT is(answer(who, format('SELECT scope_path(%L)', :'vm')), 'acme/web/vm', 'the path, for ' || who)
FROM unnest('{carol@jwt,dave@jwt,gina}'::text[]) who;
SELECT is(answer('carol@jwt', $$SELECT scope_path('globex/cloud')$$), 'globex/cloud', 'a shared offering''s is public');

SELECT create_customer('Holding');
SELECT move_customer('acme', 'holding'), set_quota('holding', 'projects', 2);
SELECT refused('alice@jwt', $$SELECT create_project('holding/acme', 'Third')$$, '23514 of a customer above', 'errors hide it too');

-- Names.
SELECT create_role('PROJECT.AUDITOR', 'project', '{PROJECT.LIST}', 'globex') AS theirs \gset
SELECT add_user('globex/lab', 'carol', 'PROJECT.AUDITOR');
SELECT create_role('PROJECT.AUDITOR', 'project', '{EVENT.LIST}') AS ours \gset
SELECT passes('sam', $$SELECT add_permission('PROJECT.AUDITOR', 'ORDER.LIST')$$, 'staff name a role with no scope');
SELECT passes('gina@jwt', $$SELECT add_permission('PROJECT.AUDITOR', 'RESOURCE.LIST')$$, 'and so does a tenant');
SELECT results_eq(format('SELECT role_id::text, pattern::text FROM role_rules WHERE role_id IN (%L, %L) AND position = 2 ORDER BY 2',
                         :'ours', :'theirs'),
    format('VALUES (%L, ''ORDER.LIST''), (%L, ''RESOURCE.LIST'')', :'ours', :'theirs'), 'each edits their own');
SELECT is_empty($$SELECT get_connected_projects('carol', 'PROJECT.AUDITOR')$$, 'a list by staff means the system role');
SELECT add_user('globex/lab', 'bob', 'PROJECT.AUDITOR') AS at_home, add_user('holding/acme/data', 'bob', 'PROJECT.AUDITOR') AS away \gset
SELECT is(role_id, :'theirs', 'at its scopes the tenant''s role wins') FROM user_roles WHERE id = :'at_home';
SELECT is(role_id, :'ours', 'and nowhere else') FROM user_roles WHERE id = :'away';

SELECT * FROM finish();
ROLLBACK;
