BEGIN;
\ir ../roles.psql
SELECT no_plan();

SELECT define_permission('DOC.READ'), define_permission('K8S.DEPLOY');

-- A role is judged wherever it is held or offered
SELECT create_resource('acme/web', 'Box', create_offering('globex', 'Cloud'));
SELECT create_role('Viewer', 'resource', '{RESOURCE.LIST}', 'globex/cloud');
SELECT passes('gina', $$SELECT add_permission('Viewer', 'RESOURCE.UPDATE')$$, 'a provider shapes a role that nobody has');
SELECT passes('bob', $$SELECT invite('acme/web/box', 'Viewer', 'x@example.com')$$, 'a consumer offers it');
SELECT refused('gina', $$SELECT add_permission('Viewer', 'RESOURCE.SET_LIMITS')$$, '42501 RESOURCE.SET_LIMITS is needed on resource "Box"',
               'and then it cannot take the consumer''s rights');
SELECT cancel_invitation(id) FROM invitations;
SELECT add_user('acme/web/box', 'pete', 'Viewer');
SELECT refused('gina', $$SELECT add_rule('Viewer', '*', 'allow')$$, '42501 on resource "Box"', 'nor when it is held');
SELECT passes('gina', $$SELECT add_permission('Viewer', 'K8S.DEPLOY'), add_rule('Viewer', 'K8S.*', 'allow')$$, 'its own it can add');
SELECT add_permission('Viewer', 'ROLE.MANAGE');
SELECT is(answer('mia', $$SELECT delete_user('acme/web/box', 'pete', 'Viewer')$$), 'true', 'another organization''s role can always be revoked');

-- Wildcards
SELECT create_role('Clerk', 'customer', '{CUSTOMER.LIST,ROLE.MANAGE}', 'acme'), add_user('acme', 'olga', 'Clerk');
SELECT add_rule('Clerk', 'WIKI.SECRET_*', 'deny'), add_rule('Clerk', 'WIKI.*', 'allow'), create_role('Draft', 'project', '{}', 'acme');
SELECT refused('olga', format($$SELECT add_rule('Draft', %L, 'allow')$$, pattern), '42501 a wildcard that covers', pattern || ' is not hers')
FROM unnest('{MAIL.*,WIKI.*,WIKI.*_READ,*.PRINT}'::text[]) pattern;
SELECT passes('olga', $$SELECT add_rule('Draft', 'WIKI.PAGE_*', 'allow')$$, 'one that hers covers is');
SELECT passes('olga', $$SELECT add_rule('Draft', 'WIKI.SECRET_*', 'deny'), add_rule('Draft', 'WIKI.*', 'allow')$$, 'as is one with her exception');
SELECT refused('olga', 'SELECT ' || call, '42501 a wildcard that covers WIKI.SECRET_*', 'which cannot be uncovered: ' || call) FROM (VALUES
    ($$delete_rule('Draft', 'WIKI.SECRET_*')$$), ($$reorder_rules('Draft', '{WIKI.*}')$$)) t (call);

-- A cascade that lifts a project role
SELECT define_scope_type('folder', '{project}'), define_permission('FOLDER.DELETE'), create_account('acme', 'Crew');
SELECT create_role('Keeper', 'folder', '{FOLDER.DELETE}'), create_project_role('acme/web', 'Blind'), create_scope('folder', 'acme/web', 'Mine');
SELECT create_role('Reader', 'project', '{DOC.READ}'), add_rule('Blind', 'DOC.*', 'deny');
SELECT add_account('acme/web', 'acme/crew', 'Reader'), add_user('acme/crew', 'nora'), add_user('acme/web/mine', 'nora', 'Keeper', project_role => 'Blind');
SELECT refused('nora', $$SELECT delete_scope('acme/web/mine')$$, '42501 your own access', 'deleting a folder cannot lift one''s project role');
SELECT add_user('acme/web/mine', 'quinn', 'Keeper');
SELECT refused('quinn', $$SELECT delete_scope('acme/web/mine')$$, '42501 DOC.READ', 'nor another''s');
SELECT passes('bob', $$SELECT delete_scope('acme/web/mine')$$, 'unless one holds what it frees');

-- What is only offered is narrowed too
SELECT create_role('Editor', 'customer', '{PROJECT.*,ROLE.MANAGE,ACCOUNT.*}'), create_user('ed'), create_user('ivy');
SELECT create_role('Low', 'account', '{*.LIST}', 'acme'), create_project_role('acme/data', 'Veiled'), add_rule('Veiled', 'DOC.READ', 'deny');
SELECT add_user('acme', 'ed', 'Editor'), add_user(create_account('acme', 'Interns', 'Low'), 'ivy');
SELECT invite('acme/data', 'Reader', 'y@example.com', project_role => 'Veiled'), invite('acme/web', 'Reader', user_id => 'ivy');
SELECT refused('ed', 'SELECT ' || call, '42501 DOC.READ', 'an invitee would gain: ' || call) FROM (VALUES
    ($$delete_rule('Veiled', 'DOC.READ')$$), ($$set_account_role('acme/interns', NULL)$$),
    ($$delete_user('acme/interns', 'ivy', 'ACCOUNT.MEMBER')$$)) t (call);

-- Moves
SELECT create_role('Registrar', 'customer', '{CUSTOMER.LIST,PROJECT.LIST,PROJECT.CREATE,PROJECT.DELETE,FOLDER.DELETE}');
SELECT add_user('acme', 'quinn', 'Registrar'), add_user('globex', 'quinn', 'Registrar');
SELECT refused('quinn', format($$SELECT move_project('acme/data', 'globex', %L)$$, preserve), '42501 is needed on project "Data"',
               'the destination''s members gain by a move') FROM unnest('{t,f}'::boolean[]) preserve;
SELECT create_scope('folder', 'acme/web', 'Plans');
SELECT passes('quinn', $$SELECT move_scope('acme/web/plans', 'acme/data')$$, 'inside one customer the right to move is enough');
SELECT add_user('globex', 'alice', 'Registrar'), set_setting('same_customer_members', 'true', 'globex'), add_user('acme/data', 'gina');
SELECT passes('alice', $$SELECT move_project('acme/data', 'globex', true)$$, 'who holds it all may give it away');
SELECT is(held('globex/data', 'gina') || '|' || held('globex/data', 'dave'), 'PROJECT.MEMBER|', 'and only those who could be added there stay');

-- Sharing
SELECT add_members('acme/web', 'acme/crew', 'PROJECT.MANAGER'), create_role('HR', 'customer', '{ACCOUNT.*}'), add_user('acme', 'pete', 'HR');
SELECT create_account('acme', 'Club');
SELECT add_members('acme/crew', 'acme/club', 'ACCOUNT.MEMBER');
SELECT refused('pete', $$SELECT add_user('acme/club', 'olga')$$, '42501 on project "Web"', 'joining a scope confers what its members hold');
SELECT add_members('acme/web', 'globex/lab', 'PROJECT.ADMIN'), add_user('globex', 'olga', 'Registrar');
SELECT passes('hank', $$SELECT add_user('globex/lab', 'olga'), delete_user('globex/lab', 'olga', 'PROJECT.MEMBER')$$,
              'but a partner chooses its own team');
SELECT is(answer('bob@jwt', $$SELECT username FROM users WHERE username IN ('hank', 'nora')$$), 'nora',
          'whose addresses the grant does not show');
SELECT create_role('Cap', 'account', '{*.LIST}'), create_account('acme', 'Temps', 'Cap');
SELECT refused('pete', $$SELECT add_members('acme/temps', 'acme', 'ACCOUNT.MEMBER')$$, '42501', 'a whole team cannot be capped over its head');

SELECT create_project('acme', 'Vault', 'bob');
SELECT set_private('acme/vault'), add_user('acme', 'nora', 'CUSTOMER.SUPPORT');
SELECT refused('bob', $$SELECT set_private('acme/vault', false)$$, '42501 is needed on project "Vault"', 'to open a scope gives what is granted above');
SELECT create_role('All', 'customer', '{*}'), add_user('acme', 'dave', 'All');
SELECT refused('dave', $$SELECT add_user('acme', 'carol', 'CUSTOMER.OWNER')$$, '42501 on project "Vault"', 'an owner reaches into private scopes');
SELECT passes('alice', $$SELECT add_user('acme', 'carol', 'CUSTOMER.OWNER'), set_private('acme/vault', false)$$, 'an owner may do both');

SELECT add_public('acme/vault', 'Reader'), set_setting('allow_public', 'false', 'acme');
SELECT create_role('Steward', 'customer', '{CUSTOMER.UPDATE,CUSTOMER.LIST}'), add_user('acme', 'mia', 'Steward');
SELECT refused('mia', 'SELECT ' || call, '42501', 'to switch public grants on is to give them: ' || call) FROM (VALUES
    ($$set_setting('allow_public', 'true', 'acme')$$), ($$reset_setting('allow_public', 'acme')$$)) t (call);

SELECT * FROM finish();
ROLLBACK;
