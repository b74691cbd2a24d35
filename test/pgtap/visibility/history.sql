BEGIN;
\ir ../roles.psql
SELECT no_plan();
SET search_path = public, tenure;

CREATE FUNCTION reads(who text, marker text) RETURNS text LANGUAGE sql
RETURN answer(who || '@jwt', format('SELECT event_type FROM events e WHERE strpos(e::text, %L) > 0', marker));
CREATE FUNCTION each_once() RETURNS SETOF text LANGUAGE sql AS $$
    SELECT is(answer(who || '@jwt', 'SELECT count(*) - count(DISTINCT id) FROM events'), '0', who || ' reads each event once')
    FROM unnest('{alice,bob,gina,nora}'::text[]) who
$$;

SELECT sid('acme/web') AS web \gset
SELECT define_scope_type('folder', '{project,folder}');
SELECT create_scope('folder', 'acme/web', 'Drafts', description => 'old-folder') AS drafts \gset
SELECT create_checklist('acme', 'Intake') AS checklist \gset
SELECT add_question(:'checklist', 'Who pays?') AS question, set_project_checklist('acme', :'checklist') \gset
SELECT answer_question('acme/web', :'question', 'old-answer');
SELECT open_review('acme/web'), close_review('acme/web', 'old-notes');
SELECT cancel_invitation((invite('acme/web', email => 'closed@old.example')).id);
SELECT id AS still_open FROM invite('acme/web', email => 'open@old.example') \gset
SELECT delete_user('acme/web', 'carol', 'PROJECT.MEMBER', 'old-reason');

SELECT move_project('acme/web', 'globex', true);
SELECT update_project(:'web', description => 'new-text');
SELECT id FROM invite(:'web', email => 'later@new.example') \gset

SELECT is(reads(who, 'old-') || reads(who, '@old.'), '', who || ' reads nothing from before the move')
FROM unnest('{gina,bob}'::text[]) who;
SELECT is(reads('alice', 'old-'),
    'checklist_question_answered folder_creation_succeeded permission_review_closed role_revoked',
    'the old customer keeps it, with that of the scopes below');
SELECT is(reads('alice', 'new-text') || reads('alice', '@new.'), '', 'and reads nothing later');
SELECT is(reads('gina', 'new-text'), 'project_update_succeeded', 'which the new one does');
SELECT is(reads(who, 'preserve_permissions'), 'project_moved', who || ' sees the move') FROM unnest('{alice,gina}'::text[]) who;
SELECT is(reads('dave', 'old-'), '', 'another team of the old customer gains nothing');

SELECT is(answer('alice@jwt', 'SELECT email FROM invitations'), 'closed@old.example open@old.example', 'invitations stay');
SELECT is(answer('gina@jwt', $$SELECT coalesce(email, state) FROM invitations$$), 'later@new.example pending',
    'one that is still open is shown without its address');
SELECT passes('gina@jwt', format('SELECT cancel_invitation(%L)', :'still_open'), 'and can be cancelled');
SELECT is(reads('gina', '@old.'), '', 'which does not tell the address either');
SELECT is(answer(who || '@jwt', 'SELECT answer FROM checklist_answers UNION ALL SELECT notes FROM permission_reviews'), seen,
    'answers and reviews for ' || who) FROM (VALUES ('alice', 'old-answer old-notes'), ('gina', '')) v (who, seen);
SELECT is(answer('gina@jwt', format('SELECT user_id FROM user_roles WHERE scope_id = %L AND NOT is_active', :'web')), '',
    'the new customer does not see who had left the team');
SELECT each_once();

SELECT move_project(:'web', 'acme', true);
SELECT is(reads('alice', 'old-folder') || '/' || reads('alice', 'new-text'), 'folder_creation_succeeded/',
    'a project that returns brings nothing from its time away');
SELECT is(reads('gina', 'new-text'), 'project_update_succeeded');
SELECT each_once();

SELECT create_scope('folder', 'acme/web', 'Notes', description => 'inside-acme') AS notes \gset
SELECT move_scope(:'notes', 'acme/data');
SELECT is(reads('dave', 'inside-acme'), 'folder_creation_succeeded', 'within a customer the history goes along');
SELECT is(answer('bob@jwt', format('SELECT event_type FROM events WHERE scope_id = %L', :'notes')), 'folder_moved',
    'and the old parent keeps the move');

SELECT delete_project('acme/data');
SELECT recover_project('acme/data', 'none');
SELECT isnt(answer('alice@jwt', 'SELECT termination_metadata FROM projects'), '');
SELECT move_project('acme/data', 'globex');
SELECT is(answer('gina@jwt', 'SELECT termination_metadata FROM projects'), '', 'the recorded team does not move');

-- Customers.
SELECT create_customer('Labs', 'acme', description => 'under-acme') AS labs \gset
SELECT add_user(:'labs', 'nora', 'CUSTOMER.OWNER');
SELECT move_customer(:'labs', 'globex');
SELECT is(reads(who, 'under-acme'), seen, 'a moved customer''s past, for ' || who)
FROM (VALUES ('alice', 'customer_creation_succeeded'), ('nora', 'customer_creation_succeeded'), ('gina', '')) v (who, seen);
SELECT create_scope('call', :'labs', 'Spring', description => 'under-globex');
SELECT each_once();
SELECT delete_customer(:'labs', true);
SELECT is(reads('gina', 'under-globex'), 'call_creation_succeeded call_deletion_succeeded',
    'the parent keeps an erased customer''s events');
SELECT is(reads('alice', 'under-acme') || '/' || reads('alice', 'under-globex'), 'customer_creation_succeeded/',
    'and the parent before it keeps its share');

SELECT create_scope('call', 'acme', 'Autumn', description => 'first-life') AS call \gset
SELECT delete_scope(:'call');
SELECT create_scope('call', 'globex', 'Autumn', id => :'call');
SELECT is(reads('gina', 'first-life'), '', 'an id that is used again inherits nothing');

-- Providers.
SELECT create_offering('globex', 'Cloud') AS cloud \gset
SELECT create_resource('acme/web', 'VM', :'cloud', description => 'provided') AS vm \gset
SELECT id FROM invite(:'vm', create_role('Guest', 'resource', '{RESOURCE.LIST}', 'acme')::text, 'guest@old.example') \gset
SELECT is(answer('gina@jwt', format('SELECT event_type FROM events WHERE scope_id = %L', :'vm')),
    'resource_creation_succeeded', 'a provider reads the life of a resource, not its invitations');
SELECT create_customer('Initech');
SELECT add_user('initech', 'nora', 'CUSTOMER.OWNER');
SELECT move_offering(:'cloud', 'initech');
SELECT set_state_erred(:'vm', 'second-provider');
SELECT is(reads('gina', 'provided') || '/' || reads('gina', 'second-provider'), 'resource_creation_succeeded/',
    'the first provider keeps its time');
SELECT is(reads('nora', 'provided') || '/' || reads('nora', 'second-provider'), '/resource_update_succeeded',
    'and the second has its own');
SELECT create_resource('globex/lab', 'Own', create_offering('globex', 'Local'));
SELECT delete_project(:'web', soft => false);
SELECT is(reads('nora', 'provided'), 'resource_deletion_succeeded', 'also once the resource is erased');
SELECT each_once();

SELECT * FROM finish();
ROLLBACK;
