-- Three organizations that use every feature between them, with shipped rows edited.
-- acme buys from initech; globex has nothing to do with either.

SET client_encoding = UTF8;
SET search_path = tenure;

SELECT create_user('alice', 'alice@acme.example', 'Alice Ångström', id => '00000000-0000-0000-0000-0000000000a1');
SELECT create_user(name, name || '@' || domain)
FROM (VALUES ('olga', 'acme.example'), ('carol', 'acme.example'), ('erin', 'acme.example'),
             ('frank', 'acme.example'), ('gone', 'acme.example'), ('bob', 'globex.example'),
             ('dave', 'initech.example')) people (name, domain);
SELECT create_user('sam', is_staff => true), create_user('sue', is_support => true);

SELECT define_permission('DOC.READ', E'Tabs\t, "quotes" and\nlines'), define_permission('DOC.UNUSED', side => 'both');
SELECT define_scope_type('folder', '{project,folder}'), define_scope_type('shelf', '{project}');
SELECT add_permission('PROJECT.MEMBER', 'DOC.READ'), remove_permission('PROJECT.MANAGER', 'ORDER.CANCEL'),
       reorder_rules('PROJECT.CONTRIBUTOR', '{ORDER.CREATE}'), set_role_active('CALL.REVIEWER', false),
       delete_rule('PROPOSAL.MEMBER', 'PROPOSAL.LIST'), update_permission('ORDER.CANCEL', 'Edited', 'both');
SELECT set_setting('review_interval', '30 days'), set_default_quota('project', 'vm', 10),
       set_default_quota('project', 'network', -1);

SELECT create_customer(name) FROM unnest('{acme,globex,initech}'::text[]) name;
SELECT create_customer('research', 'acme'), create_customer('closed', 'globex');
SELECT add_user('acme', 'olga', 'CUSTOMER.OWNER'), add_user('globex', 'bob', 'CUSTOMER.OWNER'),
       add_user('initech', 'dave', 'CUSTOMER.OWNER');
SELECT set_setting('invitation_lifetime', '50 years', 'acme'), set_customer_flags('globex/closed', true);
SELECT create_project('globex', 'lab', 'bob');

SELECT create_scope('service_provider', 'initech', 'hosting');
SELECT create_offering('initech/hosting', 'storage'),
       create_offering('acme', 'compute', shared => false, plugin_options =>
           '{"enable_resource_projects": true, "resource_projects_limit_policy": "aggregate"}'),
       create_offering('acme', 'spare', shared => false);
SELECT set_component('acme/compute', 'cpu', 0, 64), set_component('acme/compute', 'gpu'),
       set_component('initech/hosting/storage', 'disk');
SELECT create_role('tenant', 'resource', '{DOC.READ}', 'acme/compute');

SELECT act_as('olga', false);
SELECT create_project('acme', 'web', zone => 'north', oecd_fos_2007_code => '1.2', end_date => '2999-01-01'),
       create_project('acme', 'ops'), create_project('acme', 'old'),
       create_project('acme/research', 'later', start_date => '2099-01-01'),
       create_project('acme/research', 'paused');
SELECT create_scope('folder', 'acme/web', 'drafts'), create_scope('call', 'acme', 'spring');
SELECT create_scope('folder', 'acme/web/drafts', 'nested'), create_scope('proposal', 'acme/spring', 'idea');
SELECT set_external_key('acme/web/drafts', 42);
SELECT create_role('auditor', 'project', '{PROJECT.LIST,DOC.READ}', 'acme'),
       create_role('ceiling', 'account', '{*}', 'acme'), create_role('unheld', 'project', '{PROJECT.LIST}', 'acme'),
       create_project_role('acme/web', 'careful');
SELECT add_rule('careful', '*.TERMINATE', 'deny'), add_rule('ceiling', 'ORDER.*', 'deny'),
       add_availability('unheld', 'acme/research');
SELECT reorder_rules('ceiling', '{ORDER.*}');
SELECT create_account('acme', 'engineers', 'ceiling');
SELECT create_account('acme/engineers', 'interns'), create_account('acme', 'guests');
SELECT add_user('acme/web', 'alice'), add_user('acme/ops', 'alice', 'auditor', '2999-01-01'),
       add_user('acme/engineers/interns', 'carol'), add_account('acme/web', 'acme/engineers'),
       add_user('acme/web', 'erin', project_role => 'careful'), add_user('acme/web', 'gone', 'PROJECT.CONTRIBUTOR'),
       add_user('acme/old', 'erin'), add_user('acme/ops', 'frank', 'PROJECT.ADMIN');
SELECT set_project_role('acme/web', 'careful', account => 'acme/engineers'),
       delete_user('acme/ops', 'frank', 'PROJECT.ADMIN', 'moved on');
SELECT create_service_account('acme/web', 'deployer', 'auditor');

SELECT set_quota('acme/web', 'cpu', 32), adjust_usage('acme/web', 'seats', 3);
SELECT create_resource('acme/web', 'cluster', 'acme/compute', '{"cpu": 10}', 'vm'),
       create_resource('acme/web', 'bucket', 'initech/hosting/storage'), create_resource('acme/old', 'relic');
SELECT set_state_ok('acme/web/cluster'), set_usage('acme/web/cluster', '{"cpu": 0.125}'),
       set_backend_id('acme/web/cluster', 'k8s-1');
SELECT create_resource_project('acme/web/cluster', 'team-a', '{"cpu": 4}'),
       add_user('acme/web/cluster', 'frank', 'tenant');
SELECT set_state_erred('acme/web/cluster/team-a', 'no room');

SELECT create_checklist('acme', 'intake') AS checklist \gset
SELECT create_checklist('acme', 'draft');
SELECT add_question(:'checklist', 'Purpose?') AS question, add_question(:'checklist', 'Budget?', false) \gset
SELECT set_project_checklist('acme', :'checklist');
SELECT answer_question('acme/web', :'question', 'Serving pages');
SELECT open_review('acme/ops');
SELECT close_review('acme/ops', 'fine');

SELECT invite('acme/web', email => 'newcomer@acme.example'), invite('acme/research/later', user_id => 'erin'),
       invite('acme/ops', account => 'acme/engineers'), invite('acme/web', 'auditor', user_id => 'frank');
SELECT cancel_invitation(id) FROM invite('acme/ops', email => 'nobody@acme.example');
SELECT create_invitation_link('acme/web', 'auditor', 10, 'infinity', needs_approval => true);
UPDATE tenure_private.invitation_links SET token_hash = sha256('sesame');
SELECT act_as('erin', false), use_invitation_link('sesame'), act_as('olga', false);
SELECT suspend_project('acme/research/paused'), delete_project('acme/old', cleanup => true);

SELECT act_as(NULL, false);
SELECT set_quota('acme', 'projects', 10), set_user_active('gone', false);
SELECT * FROM run_maintenance();

SELECT grant_access('shop_admin', 'admin'), grant_access('shop_application', 'application'),
       grant_access('shop_jwt', 'jwt'), grant_access('shop_login', 'login'), map_login('shop_login', 'carol');

CREATE TABLE public.docs (scope_id uuid, title text, needs permission, budget limits, state lifecycle_state);
INSERT INTO public.docs
SELECT id, name, 'DOC.READ', '{"cpu": 1.50}', 'ok' FROM projects WHERE name IN ('web', 'ops', 'old', 'lab');
SELECT protect('public.docs', 'scope_id', 'DOC.READ');
GRANT SELECT ON public.docs TO PUBLIC;
