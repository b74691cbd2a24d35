BEGIN;
\ir ../roles.psql
SELECT no_plan();

-- Olga owns Acme until 2500. Nothing that she does may give her anything after that.
SELECT define_permission('DOC.READ'), define_permission('DOC.PRINT'), add_user('acme', 'olga', 'CUSTOMER.OWNER', '2500-01-01Z');
SELECT create_role('Guest', 'customer', '{CUSTOMER.LIST}', 'acme'), create_account('acme', 'Crew'), create_account('acme', 'Board');
SELECT add_account('acme/web', 'acme/board');

SELECT passes('olga', $$SELECT add_permission('Guest', 'PROJECT.LIST')$$, 'a role that she has no stake in can grow');
SELECT passes('alice', $$SELECT invite('acme', 'Guest', email => 'OLGA@example.com'), invite('acme/crew', user_id => 'olga')$$,
              'she is offered that role, and a place in an account');
SELECT refused('olga', 'SELECT ' || call, '42501 your own access', 'an offer counts as accepted: ' || call) FROM (VALUES
    ($$add_permission('Guest', 'DOC.READ')$$), ($$add_account('acme/web', 'acme/crew')$$),
    ($$move_account('acme/crew', 'acme/board')$$)) t (call);
SELECT passes('olga', $$SELECT add_account('acme/web', 'acme/crew', NULL, '2500-01-01Z')$$, 'within her time it is no gain');
SELECT passes('alice', $$SELECT add_permission('Guest', 'DOC.READ')$$, 'and someone else may widen it');

SELECT add_user('acme', 'alice', 'Guest');
SELECT passes('alice', $$SELECT add_permission('Guest', 'ORDER.LIST')$$, 'so may a holder who has it all anyway, for good');

SELECT create_role('Visitor', 'customer', '{CUSTOMER.LIST}', 'acme'), create_account('acme', 'Club');
SELECT passes('alice', $$SELECT create_invitation_link('acme', 'Visitor'), create_invitation_link('acme/club', 'ACCOUNT.MEMBER')$$, 'links');
SELECT refused('olga', 'SELECT ' || call, '42501 your own access', 'are offered to her as well: ' || call) FROM (VALUES
    ($$add_permission('Visitor', 'DOC.READ')$$), ($$add_account('acme/web', 'acme/club')$$)) t (call);
SELECT answer('olga', $$SELECT token FROM create_invitation_link('acme/web', 'PROJECT.ADMIN')$$) AS token \gset
SELECT refused('olga', format('SELECT use_invitation_link(%L)', :'token'), '42501 the inviter may not', 'and her own is of no use to her');

-- Service accounts
SELECT refused('olga', $$SELECT create_service_account('acme/web', 'Robot', 'PROJECT.ADMIN')$$, '42501 your own access',
               'her service account cannot outlast her');
SELECT answer('olga', $$SELECT create_service_account('acme/web', 'Robot')$$) AS robot \gset
SELECT refused('olga', format($$SELECT add_user('acme/web', %L)$$, :'robot'), '42501 your own access', 'nor by a later grant');
SELECT passes('olga', format($$SELECT add_user('acme/web', %L, 'PROJECT.ADMIN', '2500-01-01Z')$$, :'robot'), 'it can last as long');
SELECT username AS robot_name FROM users WHERE id = :'robot' \gset
SELECT refused(:'robot_name', 'SELECT ' || call, '42501 your own access', 'and cannot do it for her: ' || call) FROM (VALUES
    ($$add_user('acme/web', 'olga')$$), ($$create_service_account('acme/web', 'Child', 'PROJECT.MEMBER')$$)) t (call);
SELECT create_role('Tool', 'project', '{PROJECT.LIST}', 'acme'), add_user('acme/web', :'robot', 'Tool');
SELECT refused('olga', $$SELECT add_permission('Tool', 'DOC.READ')$$, '42501 your own access', 'nor can its role grow');
SELECT passes('bob', $$SELECT create_service_account('acme/web', 'Builder', 'PROJECT.ADMIN')$$, 'a permanent admin makes a permanent one');

-- Audiences that she is among
SELECT create_role('Reader', 'project', '{PROJECT.LIST,DOC.READ}', 'acme'), add_user('acme/data', 'olga');
SELECT refused('olga', 'SELECT ' || call, '42501 your own access', call) FROM (VALUES
    ($$add_public('acme/web', 'Reader')$$), ($$add_members('acme/web', 'acme/data', 'Reader')$$)) t (call);
SELECT passes('olga', $$SELECT add_public('acme/web', 'Reader', expiration_time => '2500-01-01Z')$$, 'for her own time she may');
SELECT passes('dave', $$SELECT add_public('acme/data', 'Reader')$$, 'a permanent admin opens their own project');
SELECT refused('olga', $$SELECT add_permission('Reader', 'DOC.PRINT')$$, '42501 your own access', 'a public role is her own too');

-- An offer with a project role
SELECT create_project('acme', 'Lab', 'bob'), create_role('Scribe', 'project', '{PROJECT.LIST,DOC.READ}', 'acme');
SELECT add_rule(create_project_role('acme/lab', 'Blind')::text, 'DOC.READ', 'deny');
SELECT invite('acme/lab', 'Scribe', user_id => 'olga', project_role => 'Blind');
SELECT refused('olga', 'SELECT ' || call, '42501 your own access', 'she cannot lift what will narrow her: ' || call) FROM (VALUES
    ($$add_permission('Blind', 'DOC.READ')$$), ($$delete_rule('Blind', 'DOC.READ')$$)) t (call);
SELECT passes('alice', $$SELECT delete_rule('Blind', 'DOC.READ')$$, 'someone else can');

-- Moves
SELECT add_user('globex', 'olga', 'CUSTOMER.OWNER');
SELECT refused('olga', $$SELECT move_project('acme/data', 'globex')$$, '42501 your own access', 'she cannot take a project home');
SELECT define_scope_type('folder', '{project}'), create_scope('folder', 'acme/web', 'Plans');
SELECT refused('olga', $$SELECT move_scope('acme/web/plans', 'acme/data')$$, '42501 your own access',
               'nor put a folder where she stays a member');

SELECT * FROM finish();
ROLLBACK;
