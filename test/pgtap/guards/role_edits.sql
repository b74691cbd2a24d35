BEGIN;
\ir ../roles.psql
SELECT no_plan();

-- Olga manages roles and projects' teams in Acme, and holds little else.
SELECT create_role('Clerk', 'customer', '{CUSTOMER.LIST,ROLE.MANAGE,PROJECT.LIST,ORDER.LIST,PROJECT.*_PERMISSION}', 'acme');
SELECT add_rule('Clerk', 'RESOURCE.UPDATE', 'allow_own'), add_user('acme', 'olga', 'Clerk');

SELECT refused('olga', $$SELECT create_role('Wide', 'project', '{PROJECT.UPDATE}', 'acme')$$, '42501 PROJECT.UPDATE', 'a new role cannot exceed its author');
SELECT passes('olga', $$SELECT create_role('Narrow', 'project', '{PROJECT.LIST}', 'acme')$$, 'within their rights it can be made');
SELECT refused('olga', $$SELECT add_rule('Narrow', '*', 'allow')$$, '42501', 'a wildcard counts for all that it matches');
SELECT passes('olga', $$SELECT add_rule('Narrow', 'RESOURCE.UPDATE', 'allow_own')$$, 'allow_own can be passed on');
SELECT refused('olga', $$SELECT update_rule('Narrow', 'RESOURCE.UPDATE', 'allow')$$, '42501 RESOURCE.UPDATE', 'but not turned into allow');
SELECT passes('olga', $$SELECT add_rule('Narrow', 'EVENT.*', 'deny'), add_rule('Narrow', 'EVENT.LIST', 'allow')$$, 'an overruled rule gains nothing');
SELECT refused('olga', 'SELECT ' || call, '42501 EVENT.LIST', 'it cannot be uncovered: ' || call) FROM (VALUES
    ($$delete_rule('Narrow', 'EVENT.*')$$), ($$reorder_rules('Narrow', '{EVENT.LIST}')$$),
    ($$update_rule('Narrow', 'EVENT.*', 'allow')$$), ($$add_permission('Narrow', 'EVENT.LIST')$$)) t (call);
SELECT add_availability('Narrow', 'globex');
SELECT refused('olga@jwt', $$SELECT add_permission('Narrow', 'ORDER.LIST')$$, '42501 ORDER.LIST is needed on a scope that you cannot see',
               'a gain is checked wherever the role is available, without naming a hidden scope');

SELECT create_role('Strong', 'project', '{PROJECT.UPDATE,PROJECT.LIST,ORDER.LIST}', 'acme');
SELECT passes('olga', $$SELECT remove_permission('Strong', 'ORDER.LIST')$$, 'a role with no holders can be cut');
SELECT add_user('acme/web', 'pete', 'Strong'), add_availability('Strong', create_customer('Labs', 'acme'));
SELECT refused('olga', $$SELECT remove_permission('Strong', 'PROJECT.LIST')$$, '42501 PROJECT.UPDATE', 'with holders, only by who could grant it');
SELECT refused('olga', $$SELECT remove_availability('Strong', 'acme')$$, '42501 PROJECT.UPDATE', 'likewise withdrawn');

-- One's own role
SELECT refused('olga', $$SELECT add_permission('Clerk', 'CUSTOMER.UPDATE')$$, '42501', 'an edit cannot vouch for itself');
SELECT add_user('acme', 'olga', 'CUSTOMER.SUPPORT', now() + interval '1 day');
SELECT refused('olga', $$SELECT add_permission('Clerk', 'CUSTOMER.LIST_USERS')$$, '42501 your own access',
               'a temporary right cannot be copied into a lasting role');
SELECT add_user('acme/web', 'olga', 'Strong');
SELECT passes('olga', $$SELECT add_permission('Strong', 'ORDER.LIST')$$, 'a role held lower down can gain what one has above');
SELECT refused('olga', $$SELECT add_permission('Strong', 'EVENT.LIST')$$, '42501 EVENT.LIST', 'if that lasts as long');
SELECT set_setting('prevent_escalation', 'false');
SELECT passes('olga', $$SELECT add_permission('Narrow', 'PROJECT.DELETE')$$, 'without prevent_escalation others'' roles can gain anything');
SELECT refused('olga', $$SELECT add_permission('Clerk', 'CUSTOMER.UPDATE')$$, '42501 your own access', 'but still not one''s own');
SELECT set_setting('prevent_escalation', 'true');
SELECT passes('olga', $$SELECT remove_permission('Clerk', 'PROJECT.LIST')$$, 'one''s own role can be cut');

-- Offering roles
SELECT define_permission('K8S.DEPLOY'), create_resource('acme/web', 'Box', create_offering('globex', 'Cloud'));
SELECT add_user('globex/cloud', 'quinn', 'OFFERING.MANAGER');
SELECT passes('quinn', $$SELECT create_role('Deployer', 'resource', '{K8S.DEPLOY,RESOURCE.LIST}', 'globex/cloud')$$,
              'a provider chooses the application''s permissions freely');
SELECT refused('quinn', $$SELECT add_permission('Deployer', 'RESOURCE.SET_LIMITS')$$, '42501 RESOURCE.SET_LIMITS', 'but not shipped ones');
SELECT passes('mia', $$SELECT add_user('acme/web/box', 'quinn', 'Deployer')$$, 'a consumer grants it without holding them');
SELECT define_permission('K8S.ADMIN');
SELECT refused('quinn', $$SELECT add_permission('Deployer', 'K8S.ADMIN')$$, '42501 which you hold', 'a holder cannot add to it');
SELECT create_account('acme', 'Crew');
SELECT add_user('acme/crew', 'gina'), add_account('acme/web/box', 'acme/crew', 'Deployer');
SELECT refused('gina', $$SELECT add_permission('Deployer', 'K8S.ADMIN')$$, '42501 which you hold', 'also through an account');

-- A role that is a ceiling
SELECT create_role('Cap', 'account', '{*}', 'acme'), add_user(create_account('acme', 'Board', 'Cap'), 'alice');
SELECT refused('olga', $$SELECT remove_permission('Cap', 'CUSTOMER.UPDATE')$$, '42501', 'lowering it takes the right to grant what it reaches');
SELECT passes('alice', $$SELECT remove_permission('Cap', 'CUSTOMER.UPDATE')$$, 'a member may lower their own');
SELECT set_setting('prevent_escalation', 'false');
SELECT refused('alice', $$SELECT add_permission('Cap', 'CUSTOMER.UPDATE')$$, '42501 your own access', 'and never raise it');

SELECT * FROM finish();
ROLLBACK;
