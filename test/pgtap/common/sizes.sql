BEGIN;
\ir ../roles.psql
SELECT no_plan();
SET search_path = public, tenure;

SELECT create_offering('acme', 'Cloud');
SELECT create_resource('acme/web', 'VM', 'acme/cloud'), open_review('acme/web');
SELECT create_role('Guest', 'project', '{PROJECT.LIST}', 'acme');
SELECT create_checklist('acme', 'Intake') AS checklist \gset
SELECT add_question(:'checklist', 'Why?'), set_project_checklist('acme', :'checklist');

SELECT refused('alice@jwt', 'SELECT ' || replace(call, '$', $$repeat('y', 100001)$$), '54000', call) FROM unnest(ARRAY[
    $$create_customer('Labs', 'acme', description => $ )$$, $$update_customer('acme', description => $ )$$,
    $$create_account('acme', 'Ops', description => $ )$$, $$create_scope('call', 'acme', 'Spring', description => $ )$$,
    $$create_offering('acme', 'Big', description => $ )$$, $$update_offering('acme/cloud', description => $ )$$,
    $$create_offering('acme', 'Big', jsonb_build_object('x', $ ))$$,
    $$set_plugin_options('acme/cloud', jsonb_build_object($ , 1, 'a' || $ , 2, 'b' || $ , 3))$$,
    $$set_plugin_options('acme/cloud', jsonb_build_object('x', array_fill(1, ARRAY[100000])))$$,
    $$set_component('acme/cloud', $ )$$, $$set_quota('acme/web', $ , 1)$$,
    $$create_project('acme', 'New', description => $ )$$, $$update_project('acme/web', description => $ )$$,
    $$update_project('acme/web', type => $ )$$, $$update_project('acme/web', zone => $ )$$,
    $$update_project('acme/web', image_url => 'https://example.com/' || $ )$$, $$update_project('acme/web', backend_id => $ )$$,
    $$create_resource('acme/web', 'New', description => $ )$$, $$create_resource('acme/web', 'New', kind => $ )$$,
    $$create_resource('acme/web', 'New', zone => $ )$$, $$update_resource('acme/web/vm', description => $ )$$,
    $$set_backend_id('acme/web/vm', $ )$$, $$set_state_erred('acme/web/vm', $ )$$,
    $$create_role('New', 'project', NULL, 'acme', $ )$$, $$update_role('Guest', description => $ )$$,
    $$create_project_role('acme/web', 'New', $ )$$, $$add_rule('Guest', 'EVENT.LIST', 'allow', $ )$$,
    $$update_rule('Guest', 'PROJECT.LIST', 'allow', $ )$$,
    $$import_roles(E'rule,permission,description\nPROJECT.LIST,allow,' || $ , 'csv', 'Guest')$$,
    $$create_checklist('acme', 'New', $ )$$, $$update_checklist((SELECT id FROM checklists), description => $ )$$,
    $$add_question((SELECT id FROM checklists), $ )$$, $$answer_question('acme/web', (SELECT id FROM checklist_questions), $ )$$,
    $$close_review('acme/web', $ )$$, $$create_service_account('acme', $ )$$,
    $$add_user('acme/web', 'dave', reason => $ )$$, $$delete_user('acme/web', 'carol', 'PROJECT.MEMBER', $ )$$]) call;
SELECT throws_ok($$UPDATE projects SET description = repeat('y', 100001)$$, '54000', NULL, 'a direct write');
SELECT lives_ok($$SELECT update_project('acme/web', description => repeat('é', 100000))$$, 'the limit counts characters');

-- As a restore would load them.
SET session_replication_role = replica;
UPDATE tenure_private.scopes SET description = repeat('y', 200000), plugin_options = jsonb_build_object('x', repeat('x', 300000))
WHERE name = 'Cloud';
UPDATE tenure_private.checklists SET description = repeat('y', 200000);
UPDATE tenure_private.role_rules SET description = repeat('y', 200000) WHERE role_id = rid('Guest')::uuid;
RESET session_replication_role;
SELECT passes('alice@jwt', 'SELECT ' || call, 'beside an older, larger value: ' || call) FROM unnest(ARRAY[
    $$update_offering('acme/cloud', 'Sky')$$, $$update_checklist((SELECT id FROM checklists), 'Entry')$$,
    $$add_rule('Guest', 'EVENT.LIST', 'allow')$$, $$reorder_rules('Guest', '{EVENT.LIST,PROJECT.LIST}')$$]) call;
SELECT is(length(description), 200000, 'which stays') FROM offerings;

SELECT * FROM finish();
ROLLBACK;
