BEGIN;
\ir docs.psql
SELECT no_plan();

SELECT is(reads('@jwt'), '', 'nothing is public at first');
SELECT refused('carol', $$SELECT add_public('acme/web', 'Reader')$$, '42501 CREATE_PERMISSION', 'a member cannot publish');
SELECT refused('@jwt', $$SELECT add_public(sid('acme/web'), 'Reader')$$, '42501', 'nor an anonymous caller');
SELECT passes('bob@jwt', $$SELECT add_public('acme/web', 'Reader')$$, 'an admin does');
SELECT passes('dave', $$SELECT add_public('acme/data', 'Reader', 'Users', '2999-01-01Z')$$, 'another opens to users');
SELECT is(ARRAY[reads('@jwt'), reads('@application'), reads('nora@jwt'), reads('gina')],
          '{old plans web, old plans web, data old plans web, data lab old plans web}', 'each reads what is theirs');
SELECT refused('system', 'SELECT ' || call, code, call) FROM (VALUES
    ($$add_public('acme/web', 'Reader')$$, '23505 the public'), ($$add_public('acme/web', 'Reader', 'users')$$, '23505'),
    ($$add_public('acme/web', 'Browser')$$, '23514'), ($$add_public('acme/web', 'Nope')$$, '42704'),
    ($$add_public('acme/web', NULL)$$, '22023'), ($$add_public(NULL, 'Reader')$$, '22023'),
    ($$add_public('globex/lab', 'Reader', 'members')$$, '22023'), ($$add_public('globex/lab', 'Reader', NULL)$$, '22023'),
    ($$add_public('globex/lab', 'Reader', 'anyone', '2000-01-01Z')$$, '22023')) t (call, code);

SELECT set_user_active('quinn', false);
SELECT is(ARRAY[has_permission(NULL, 'DOC.READ', 'acme/web'), has_permission(gen_random_uuid(), 'DOC.READ', 'acme/web'),
                has_permission('quinn', 'DOC.READ', 'acme/web'), has_permission('nora', 'DOC.READ', 'acme/web')],
          '{f,f,f,t}', 'the check about a user requires an active one');
SELECT is((SELECT count(*) FROM permitted_scopes(NULL, 'DOC.READ')), 0::bigint, 'and so does the list');
SELECT is(why('nora', 'DOC.READ', 'acme/data'), 'grant: Reader on acme/data; granted to every user; rule DOC.READ allows it',
          'the explanation names the audience');
SELECT is(answer('system', $$SELECT username FROM users WHERE id IN (SELECT get_users_with_permission('acme/data', 'DOC.READ'))$$),
          'alice dave', 'only named holders are listed');
SELECT is(answer('dave', $$SELECT (username, role, until) FROM access_matrix('acme/data') WHERE via_account = 'public'$$),
          (('users', 'Reader', '2999-01-01Z'::timestamptz))::text, 'the matrix shows the audience');
SELECT is(ARRAY[tenure.has_user('acme/web', 'nora')::text, count_users('acme/data')::text], '{false,1}', 'the public is on no team');
SELECT is(answer('bob@jwt', $$SELECT (user_id, audience, role_name) FROM user_roles WHERE audience IS NOT NULL$$),
          '(,anyone,Reader)', 'the relation shows the grant to the team');
SELECT is((SELECT (e.user_id, e.new_values ->> 'audience', e.initiated_by)::text FROM last_event('role_granted') e),
          '(,users,"Dave (dave)")', 'and so does the event');

SELECT define_permission('FOLDER.CREATE_PERMISSION'), create_role('All', 'project', '{*}'), add_public('globex/lab', 'All');
SELECT invite('globex/lab', email => 'x@example.com') IS NULL, create_offering('acme', 'Cloud');
SELECT is(answer('system', $$SELECT get_permissions('nora', 'globex/lab')$$),
          'ACCOUNT.LIST CALL.LIST CUSTOMER.LIST DOC.EDIT DOC.READ OFFERING.LIST PROJECT.LIST PROPOSAL.LIST RESOURCE.LIST',
          'of the shipped permissions it confers only the LIST of scope types, and it manages no team');
SELECT alike(why('nora', 'PROJECT.UPDATE', 'globex/lab'), 'not public:%never confers PROJECT.UPDATE', 'which is explained');
SELECT is(answer('@jwt', 'SELECT slug FROM scopes'), 'lab old plans web', 'an anonymous caller sees the public scopes, and no offering');
SELECT is(answer(who, format('SELECT 1 FROM %s', relation)), '', format('%s sees no %s', who, relation))
FROM unnest('{@jwt,nora@jwt}'::text[]) who,
     unnest(ARRAY['user_roles', 'events', 'invitations', $$users WHERE username <> 'nora'$$, $$get_users(sid('globex/lab'))$$,
                  $$access_matrix(sid('globex/lab'))$$, 'projects WHERE owner_id IS NOT NULL', 'quotas']) relation;

SELECT create_role('Own', 'project'), add_rule('Own', 'DOC.EDIT', 'allow_own'), add_public('acme/web', 'Own');
SELECT create_resource('acme/web', 'Made by System');
SELECT is(answer('@jwt', $$SELECT has_permission('DOC.EDIT', sid('acme/web/made-by-system'))$$), 'false',
          'an anonymous caller created nothing');

SELECT passes('alice', $$SELECT set_setting('allow_public', 'off', 'acme')$$, 'a customer opts out');
SELECT is(reads('nora'), 'lab', 'which switches off the grants already made');
SELECT alike(why('nora', 'DOC.READ', 'acme/data'), 'public off:%', 'as is explained');
SELECT is(answer('dave', $$SELECT 1 FROM access_matrix('acme/data') WHERE via_account = 'public'$$), '', 'and shown');
SELECT refused('dave', $$SELECT add_public('acme/data', 'Own')$$, '23514', 'and refuses new ones');
SELECT set_setting('allow_public', 'off'), set_setting('allow_public', 'on', 'acme');
SELECT is(reads('@jwt'), 'old plans web', 'the nearest setting counts');

SELECT refused('carol', $$SELECT remove_public('acme/web', 'Reader')$$, '42501', 'a member cannot take it away');
SELECT is(answer('bob', $$SELECT remove_public('acme/web', 'Reader') FROM generate_series(1, 2)$$), 'false true', 'an admin does, once');
SELECT is(reads('@jwt'), '', 'and it is gone');

INSERT INTO user_roles (scope_id, role_name, audience) VALUES (sid('acme/web/plans/old'), 'Browser', 'anyone');
SELECT is(reads('@jwt'), 'old', 'a direct INSERT grants');
UPDATE user_roles SET expiration_time = '2999-01-01Z' WHERE role_name = 'Browser';
SELECT is(answer('system', $$SELECT audience FROM user_roles WHERE role_name = 'Browser' AND expiration_time IS NOT NULL$$),
          'anyone', 'an UPDATE sets the expiry');
DELETE FROM user_roles WHERE role_name = 'Browser';
SELECT is(reads('@jwt'), '', 'and a DELETE revokes');
UPDATE tenure_private.grants SET expiration_time = '2000-01-01Z' WHERE audience = 'users';
SELECT is(reads('nora'), '', 'a public grant lapses');

SELECT * FROM finish();
ROLLBACK;
