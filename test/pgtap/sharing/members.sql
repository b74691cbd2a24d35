BEGIN;
\ir docs.psql
SELECT no_plan();

SELECT create_role('Staffer', 'customer', '{CUSTOMER.LIST}'), add_user('acme', 'nora', 'Staffer');
SELECT refused('carol', $$SELECT add_members('acme/web', 'acme', 'Reader')$$, '42501 CREATE_PERMISSION', 'a member cannot share');
SELECT passes('alice@jwt', $$SELECT add_members('acme/data', 'acme', 'Reader', expiration_time => '2999-01-01Z')$$,
              'an owner shares with the organization');
SELECT is(ARRAY[reads('nora'), reads('carol')], '{data, old plans web}', 'which is those with a grant on exactly that scope');
SELECT is(why('nora', 'DOC.READ', 'acme/data'), 'grant: Reader on acme/data; through the members of acme; rule DOC.READ allows it',
          'the explanation names them');
SELECT is(ARRAY[tenure.has_user('acme/data', 'nora'), tenure.has_user('acme/data', 'nora', 'Reader', '2998-01-01Z'),
                tenure.has_user('acme/data', 'nora', active_at => 'infinity'), count_users('acme/data') = 3,
                uid('nora') IN (SELECT get_users('acme/data', 'Reader')),
                uid('nora') IN (SELECT get_users_with_permission('acme/data', 'DOC.READ'))], '{t,t,f,t,t,t}', 'they are on the team');
SELECT is(answer('system', $$SELECT via_account FROM access_matrix('acme/data') WHERE username = 'nora' AND role = 'Reader'$$),
          'members of acme', 'the matrix says how');
SELECT is(answer('dave@jwt', 'SELECT username FROM users'), 'alice dave nora', 'the team sees them');
SELECT is(answer('nora@jwt', 'SELECT name FROM projects'), 'Data', 'and they see the project');

SELECT passes('system', $$SELECT add_members('globex/lab', 'acme/web', 'Reader', 'PROJECT.MANAGER')$$, 'holding picks a role');
SELECT is(ARRAY[reads('mia'), reads('carol')], '{lab, old plans web}', 'and only its holders get the grant');
SELECT lives_ok($$SELECT add_members('globex/lab', 'acme/web', 'Reader', 'PROJECT.ADMIN')$$, 'another role is another grant');
SELECT refused('system', 'SELECT ' || call, code, call) FROM (VALUES
    ($$add_members('acme/data', 'acme', 'Reader')$$, '23505'), ($$add_members('acme/data', 'acme/web', 'Browser')$$, '23514'),
    ($$add_members('acme/data', 'acme/web', 'Reader', 'Browser')$$, '23514 nobody can hold'),
    ($$add_members('acme/data', 'acme/web', 'Reader', 'Nope')$$, '42704'), ($$add_members('acme/data', NULL, 'Reader')$$, '22023'),
    ($$add_members('acme/data', gen_random_uuid(), 'Reader')$$, '42704'), ($$add_members('acme/data', 'acme/data', 'Reader')$$, '23514'),
    ($$add_members('acme', 'acme/data', 'Staffer')$$, '23514 through themselves'),
    ($$remove_members('acme/data', 'acme', 'Reader', 'Nope')$$, '42704')) t (call, code);
SELECT lives_ok($$SELECT add_members('acme', 'acme/data', 'Staffer', 'PROJECT.ADMIN')$$, 'roles that do not feed each other are no cycle');
SELECT is(answer('hank@jwt', $$SELECT remove_members('globex/lab', sid('acme/web'), 'Reader', 'project.manager') FROM generate_series(1, 1)$$),
          'true', 'a team that one cannot see can still be removed');
SELECT is(ARRAY[reads('mia'), remove_members('globex/lab', 'acme/web', 'Reader')::text], '{"",false}', 'once, and only with its role');

-- Across organizations
SELECT refused('hank', $$SELECT add_members('globex/lab', 'acme/data', 'Reader')$$, '42501 may not see', 'another customer''s team must be visible');
SELECT refused('hank@jwt', $$SELECT add_members('globex/lab', sid('acme/data'), 'Reader')$$, '42704', 'or it is unknown');
SELECT add_public('acme/data', 'PROJECT.CONTRIBUTOR');
SELECT refused('hank@jwt', $$SELECT add_members('globex/lab', 'acme/data', 'Reader')$$, '42501', 'being public is not enough');
SELECT remove_public('acme/data', 'PROJECT.CONTRIBUTOR'), add_user('acme/data', 'hank'), set_setting('same_customer_members', 'on', 'globex');
SELECT refused('system', $$SELECT add_members('globex/lab', 'acme/data', 'Reader')$$, '23514 another customer', 'a setting forbids it');
SELECT reset_setting('same_customer_members', 'globex'), set_setting('project_invite_required', 'on', 'globex');
SELECT refused('system', $$SELECT add_members('globex/lab', 'acme/data', 'Reader')$$, '23514 invitation', 'nor does it bypass invitations');
SELECT reset_setting('project_invite_required', 'globex');
SELECT passes('hank@jwt', $$SELECT add_members('globex/lab', 'acme/data', 'Reader')$$, 'a visible team is given a role');
SELECT is(reads('nora'), 'data lab', 'which follows through another such grant');

-- Groups of groups
SELECT create_account('acme', n) FROM unnest('{Core,Eng,Oncall}'::text[]) n;
SELECT add_user('acme/core', 'olga', expiration_time => '2900-01-01Z'), add_members('acme/eng', 'acme/core', NULL),
       add_members('acme/oncall', 'acme/core', 'ACCOUNT.MEMBER'), add_account('acme/web', 'acme/eng');
SELECT is(reads('olga'), 'old plans web', 'a group inside an account has the account''s grants');
SELECT is(answer('system', $$SELECT until FROM access_matrix('acme/web') WHERE username = 'olga'$$),
          '2900-01-01Z'::timestamptz::text, 'for as long as the way there lasts');
SELECT refused('system', $$SELECT add_members('acme/core', 'acme/web', NULL)$$, '23514', 'a cycle may lead through an account');
SELECT add_members('acme/core', 'acme/web/plans', NULL);
SELECT refused('system', $$SELECT add_account('acme/web/plans', 'acme/oncall', 'Browser')$$, '23514', 'or be closed by one');
SELECT create_role('Blind', 'account', '{*.LIST}'), set_account_role('acme/oncall', 'Blind');
SELECT alike(why('olga', 'DOC.READ', 'acme/web'), 'account role:%acme/oncall', 'an account''s ceiling binds such members');
SELECT add_user('acme/oncall', 'nora');
SELECT is(reads('nora'), 'lab', 'and such grants, inside its customer');
SELECT set_account_role('acme/oncall', NULL), create_project_role('acme/data', 'Muted');
SELECT add_rule('Muted', 'DOC.*', 'deny'), add_user('acme/data', 'nora', 'PROJECT.CONTRIBUTOR', project_role => 'Muted');
SELECT alike(why('nora', 'DOC.READ', 'acme/data'), '%project role: Reader on acme/data; through the members of acme%', 'as does a project role');

-- Depth
SELECT create_account('globex', 'g' || n) FROM generate_series(0, 33) n;
SELECT add_user('globex/g0', 'pete');
SELECT add_members(sid('globex/g' || n), sid('globex/g' || n - 1), NULL) FROM generate_series(1, 32) n WHERE n <> 16;
SELECT lives_ok($$SELECT add_members('globex/g16', 'globex/g15', NULL)$$, 'two chains join at 32 levels');
SELECT ok(tenure.has_user('globex/g32', 'pete'), 'and the membership reaches the end');
SELECT refused('system', 'SELECT ' || call, code, call) FROM (VALUES
    ($$add_members('globex/g33', 'globex/g32', NULL)$$, '54000'), ($$add_members('globex/g0', 'globex/g33', NULL)$$, '54000'),
    ($$add_members('globex/g0', 'globex/g32', NULL)$$, '23514')) t (call, code);

-- What takes such a grant with it
SELECT sid('acme/core') AS core \gset
SELECT delete_account('acme/core');
SELECT create_account('acme', 'Core', id => :'core'), add_user(:'core', 'olga');
SELECT is(reads('olga'), '', 'a scope that takes an erased one''s id inherits nothing');
SELECT add_user('acme', 'quinn', 'Staffer'), add_public('acme/data', 'Reader'), delete_project('acme/data');
SELECT is(ARRAY[reads('quinn'), reads('@jwt')], '{"",""}', 'a removed project shares nothing');
SELECT recover_project('acme/data');
SELECT is(ARRAY[reads('quinn'), reads('@jwt')], '{data lab, data}', 'and recovery restores it');
SELECT remove_public('acme/data', 'Reader'), move_project('acme/data', 'globex', true);
SELECT is(answer('system', $$SELECT scope_path(scope_id) FROM user_roles WHERE is_active AND sid('globex/data') IN (scope_id, members_of)
                             AND audience IS NOT NULL$$), 'globex/lab', 'a move ends those that would begin to cross customers');
SELECT create_role('Temp', 'project', '{}', 'acme'), add_members('globex/lab', 'acme/web', 'Reader', 'Temp'), delete_role('Temp');
SELECT is((SELECT (e.new_values ->> 'audience', e.reason)::text FROM last_event('role_revoked') e), '(members,"Role deleted")',
          'deleting a role ends the grants to its holders');

SELECT create_account('acme', 'Visitors') AS visitors, create_account('acme', 'Hosts'), create_customer('Partner') \gset
SELECT create_account('partner', 'Envoys'), create_project('partner', 'Joint', 'alice');
SELECT add_members(:'visitors', 'partner/envoys', NULL), add_members('partner/joint', :'visitors', 'PROJECT.MEMBER');
SELECT move_account(:'visitors', 'acme/hosts');
SELECT is(answer('system', format($$SELECT count(*) FROM user_roles WHERE is_active AND %L IN (scope_id, members_of)$$, :'visitors')),
          '2', 'a move inside a customer keeps the grants to and from a partner''s teams');

SELECT create_account('acme', 'Readers'), create_project('acme', 'Vault', 'alice'), create_user('envoy');
SELECT create_user('clerk'), create_role('Clerk', 'customer', '{*.LIST,ACCOUNT.*}');
SELECT add_user('acme', 'clerk', 'Clerk'), add_user('partner/envoys', 'envoy'), add_account('acme/vault', 'acme/readers', 'Reader');
SELECT refused(who, format($$SELECT move_account(%L, 'acme/readers')$$, :'visitors'), '42501 DOC.READ',
               who || ' cannot move a partner''s members into more than they hold')
FROM unnest('{clerk,clerk@jwt}'::text[]) who;
SELECT is(has_permission('envoy', 'DOC.READ', 'acme/vault'), false, 'so they gain nothing');
SELECT passes('alice@jwt', format($$SELECT move_account(%L, 'acme/readers')$$, :'visitors'), 'an owner can');
SELECT is(has_permission('envoy', 'DOC.READ', 'acme/vault'), true, 'and then they have the parent account''s grants');

SELECT * FROM finish();
ROLLBACK;
