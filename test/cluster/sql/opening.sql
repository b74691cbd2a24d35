-- The world's first state, in which each step of the verdict decides some question.

CREATE FUNCTION pg_temp.id(_name text) RETURNS uuid LANGUAGE sql RETURN md5(_name)::uuid;
SET search_path = tenure;

SELECT define_permission('DOC.READ'), define_permission('DOC.METER', side => 'provider'),
       define_permission('DOC.AUDIT', side => 'both'), define_scope_type('folder', '{project,resource,folder}');
INSERT INTO tenure_private.users (id, username) SELECT id, 'bystander-' || id FROM world.bystanders;
SELECT create_user(name, is_staff => name = 'user7', id => id) FROM world.slots WHERE kind = 'user';

SELECT create_customer('customer1', id => pg_temp.id('customer1')),
       create_customer('customer2', id => pg_temp.id('customer2'));
SELECT create_offering('customer2', 'offering1', id => pg_temp.id('offering1'));
SELECT create_project('customer1', 'project1', 'user1', id => pg_temp.id('project1'));
SELECT create_account('customer1', 'account1', id => pg_temp.id('account1'));
SELECT create_account('customer1/account1', 'account2', id => pg_temp.id('account2'));
\set project '''customer1/project1'''

SELECT create_role('project1', 'project', '{DOC.READ,DOC.AUDIT,RESOURCE.CREATE}'),
       create_role('account1', 'account', '{DOC.READ,DOC.METER}'),
       create_project_role(:project, 'narrow1');
SELECT add_rule('project1', 'RESOURCE.*', 'allow_own'), add_rule('narrow1', 'DOC.READ', 'deny');
SELECT add_user(:project, 'user2', 'project1'), add_user(:project, 'user3', 'PROJECT.ADMIN'),
       add_user(:project, 'user4', 'project1', project_role => 'narrow1'),
       add_account(:project, 'customer1/account1', 'project1'),
       add_user('customer1/account1/account2', 'user5', NULL),
       add_user('customer2', 'user6', 'CUSTOMER.OWNER');
SELECT set_project_role(:project, 'narrow1', 'user3'),
       set_project_role(:project, 'narrow1', account => 'customer1/account1');

SELECT act_as('user2', false);
SELECT create_resource(:project, 'resource1', 'customer2/offering1', id => pg_temp.id('resource1'));
SELECT act_as(NULL, false);
SELECT set_external_key(id, key) FROM world.slots WHERE name = 'resource1';
