BEGIN;
SELECT no_plan();
\ir ../roles.psql

CALL act('bob');
SELECT id, token FROM create_invitation_link('acme/web', 'PROJECT.MEMBER', max_uses => 2) \gset
SELECT id AS vetted, token AS vetted_token
FROM create_invitation_link('acme/web', 'PROJECT.MEMBER', expires => 'infinity', needs_approval => true) \gset
SELECT token AS letter FROM invite('acme/web', 'PROJECT.MANAGER', email => 'someone@example.org') \gset
SELECT format('SELECT use_invitation_link(%L)', :'token') AS use, format('SELECT use_invitation_link(%L)', :'vetted_token') AS ask,
       format('SELECT cancel_invitation_link(%L)', :'id') AS cancel,
       format('SELECT (state, uses)::text FROM invitation_links WHERE id = %L', :'id') AS state \gset
CALL act('system');
SAVEPOINT made;

SELECT refused('carol', $$SELECT create_invitation_link('acme/web', 'PROJECT.MEMBER')$$, '42501', 'a member makes no link');
SELECT refused('bob', format($$SELECT create_invitation_link('acme/web', %s)$$, arguments), expected, arguments)
FROM (VALUES ($$'PROJECT.MEMBER', 0$$, '22023'), ($$'PROJECT.MEMBER', expires => '2000-01-01'$$, '22023'),
             ($$'PROJECT.MEMBER', needs_approval => NULL$$, '22023'), ($$'PROJECT.MEMBER', email_domain => ''$$, '22P02'),
             ($$'PROJECT.MEMBER', email_domain => 'a@b.example'$$, '22P02'), ($$'CUSTOMER.OWNER'$$, '23514'),
             ($$'nothing'$$, '42704')) bad (arguments, expected);
SELECT is(answer('system', 'SELECT email FROM invitations'), 'someone@example.org', 'links are not listed as invitations');
SELECT is(answer(who, 'SELECT count(*) FROM invitation_links'), n, who || ' sees ' || n)
FROM (VALUES ('bob@jwt', '2'), ('alice', '2'), ('sue', '2'), ('carol', '0'), ('gina', '0'), ('@jwt', '0')) v (who, n);
SELECT is_empty(format($$SELECT FROM (SELECT e::text FROM tenure_private.events e UNION ALL
                                      SELECT l::text FROM tenure_private.invitation_links l) t (line)
                         WHERE strpos(line, %L) > 0$$, :'token'), 'the token is stored nowhere');

SELECT is(answer('@jwt', format($$SELECT (scope_name, role_name, inviter, expires - now() BETWEEN '6 days' AND '8 days')::text
                                  FROM preview_invitation(%L)$$, :'token')),
          '(Web,PROJECT.MEMBER,"Bob (bob)",t)', 'anyone with the token can preview it');
SELECT is(answer('nora@login', format('SELECT role_name FROM preview_invitation(%L)', :'letter')), 'PROJECT.MANAGER',
          'and an invitation');
SELECT refused('nora', format('SELECT %s(%L)', f, token), expected, format('%s(%s)', f, left(token, 5)))
FROM unnest('{preview_invitation,use_invitation_link}'::text[]) f, (VALUES ('guess', '42704'), ('', '42704'), (NULL, '22023')) t (token, expected);
SELECT refused('nora', format('SELECT use_invitation_link(%L)', :'letter'), '42704', 'an invitation''s token is no link');
SELECT refused('nora', format('SELECT accept_invitation(%L, %L)', :'vetted', :'vetted_token'), '42501', 'nor the reverse');
SELECT refused('bob', format('SELECT resend_invitation(%L)', :'id'), '42704', 'a link cannot be resent');
SELECT refused('system', :'use', '42501', 'System is nobody to grant to');
SELECT refused('@jwt', :'use', '42501', 'nor is an anonymous caller');

SELECT passes('nora@jwt', :'use', 'a stranger joins');
SELECT is((SELECT created_by FROM user_roles WHERE user_id = uid('nora')), uid('bob'), 'the creator is the author');
SELECT ok(has_permission('nora', 'PROJECT.LIST', 'acme/web'));
SELECT refused('nora', :'use', '23505', 'once');
SELECT is(answer('bob', :'state'), '(open,1)', 'which took one use');
SELECT passes('hank@login', :'use', 'a second');
SELECT refused('gina', :'use', '55000 used up', 'and no third');
SELECT refused('@jwt', format('SELECT preview_invitation(%L)', :'token'), '55000', 'nothing is left to preview');
SELECT is(answer('bob', :'state'), '("used up",2)');

ROLLBACK TO made;
SELECT refused('gina@jwt', :'cancel', '42704', 'to an outsider the link does not exist');
SELECT refused('carol', :'cancel', '42501', 'a member cannot cancel it');
SELECT passes('alice', :'cancel', 'an owner can');
SELECT is((last_event('invitation_link_canceled')).initiated_by_id, uid('alice'));
SELECT refused('nora', :'use', '55000 canceled', 'and then it is closed');
SELECT refused('bob', :'cancel', '55000', 'for good');

ROLLBACK TO made;
UPDATE tenure_private.invitations SET expires_at = now() - interval '1 second' WHERE id = :'id';
SELECT refused('nora', :'use', '55000 expired', 'a link lapses by the clock');

ROLLBACK TO made;
SELECT update_project('acme/web', start_date => '2999-01-01');
SELECT is((SELECT expires_at FROM invitation_links WHERE id = :'vetted'), 'infinity', 'and keeps the end that it was given');

ROLLBACK TO made;
SELECT token AS staff_only FROM create_invitation_link('acme/web', 'PROJECT.MEMBER', email_domain => '@Example.COM') \gset
SELECT edit_user('hank', email => 'hank@sub.example.com'), edit_user('gina', email => ''), edit_user('dave', email => 'd@notexample.com');
SELECT refused(who, format('SELECT use_invitation_link(%L)', :'staff_only'), '42501 example.com', who || ' has no address there')
FROM unnest('{hank,gina,dave}'::text[]) who;
SELECT passes('nora', format('SELECT use_invitation_link(%L)', :'staff_only'), 'the domain ignores case');

ROLLBACK TO made;
SELECT set_user_active('bob', false);
SELECT refused('nora', :'use', '42501 the inviter may not grant you', 'the creator must still be entitled');
SELECT is(answer('system', :'state'), '(open,0)', 'and a refusal takes no use');

ROLLBACK TO made;
SELECT set_setting('same_customer_members', 'true', 'acme');
SELECT refused('nora', :'use', '23514', 'a grant''s conditions hold');

ROLLBACK TO made;
SELECT set_setting('project_invite_required', 'true', 'acme');
SELECT passes('nora@jwt', :'use', 'to use a link is to consent');
SELECT passes('bob@jwt', format('SELECT approve_request(%L)', answer('hank@jwt', :'ask')), 'and so is to ask');

-- The guard
ROLLBACK TO made;
SELECT create_role('host', 'project', '{PROJECT.LIST,PROJECT.CREATE_PERMISSION,ORDER.CANCEL}'),
       create_role('guest', 'project', '{PROJECT.LIST,ORDER.CANCEL}');
SELECT add_user('acme/web', 'hank', 'host');
SELECT refused('hank', $$SELECT create_invitation_link('acme/web', 'PROJECT.ADMIN')$$, '42501', 'a link offers no more than its creator holds');
SELECT refused('hank', format('SELECT approve_request(%L)', answer('nora', :'ask')), '42501', 'and an approver gives no more');
SELECT format('SELECT use_invitation_link(%L)', answer('hank', $$SELECT token FROM create_invitation_link('acme/web', 'guest', 1)$$))
    AS visit \gset
SELECT refused('hank', :'visit', '42501', 'the creator cannot add to their own access with it');
SELECT remove_permission('host', 'ORDER.CANCEL');
SELECT refused('nora', :'visit', '42501 the inviter may not', 'nor give what they have since lost, at its last use either');
SELECT add_permission('host', 'ORDER.CANCEL');
SELECT passes('nora', :'visit', 'until they have it again');

-- Requests
ROLLBACK TO made;
SELECT answer('nora@jwt', :'ask') AS request \gset
SELECT format('SELECT approve_request(%L)', :'request') AS approve, format($$SELECT reject_request(%L, 'Who?')$$, :'request') AS reject \gset
SAVEPOINT asked;
SELECT ok(NOT has_permission('nora', 'PROJECT.LIST', 'acme/web'), 'asking confers nothing');
SELECT refused('nora', :'ask', '23505', 'one request at a time');
SELECT create_role('doorman', 'project', '{PROJECT.CREATE_PERMISSION}'), add_user('acme/web', 'hank', 'doorman');
SELECT is(answer(who, 'SELECT (username, state)::text FROM access_requests'), seen, who || ' sees ' || seen)
FROM (VALUES ('nora@jwt', '(nora,pending)'), ('bob@jwt', '(nora,pending)'), ('hank', '(nora,pending)'), ('carol', ''), ('gina', '')) v (who, seen);
SELECT refused(who, :'approve', expected, who || ' cannot approve')
FROM (VALUES ('nora@jwt', '42501'), ('nora', '42501'), ('carol', '42501'), ('gina@jwt', '42704')) v (who, expected);
SELECT refused('bob', 'SELECT approve_request(gen_random_uuid())', '42704', 'an unknown request');
SELECT set_user_active('bob', false);
SELECT passes('alice@jwt', :'approve', 'the approver counts, not the link''s creator');
SELECT is((SELECT created_by FROM user_roles WHERE user_id = uid('nora')), uid('alice'), 'and is the author');
SELECT refused('alice', :'reject', '55000 approved', 'a request is decided once');

ROLLBACK TO asked;
SELECT passes('bob', :'reject', 'rejecting');
SELECT is(answer('nora@jwt', 'SELECT (state, reason)::text FROM access_requests'), '(rejected,Who?)');
SELECT refused('bob', :'approve', '55000', 'is final');
SELECT passes('nora', :'ask', 'but the user may ask again');

ROLLBACK TO asked;
SELECT move_project('acme/web', 'globex');
SELECT is(answer('system', 'SELECT state FROM access_requests UNION ALL SELECT state FROM invitation_links'),
          'canceled canceled canceled', 'a move cancels links and requests');
SELECT is(answer('gina', 'SELECT id FROM access_requests UNION ALL SELECT id FROM invitation_links'), '',
          'and the new customer sees neither');

ROLLBACK TO asked;
SELECT remove_user('nora');
SELECT is_empty('TABLE tenure_private.access_requests', 'requests go with their user');

ROLLBACK TO asked;
SELECT delete_customer('acme', cleanup => true);
SELECT is_empty('SELECT id FROM tenure_private.access_requests UNION ALL SELECT id FROM tenure_private.invitation_links',
                'and both with their scope');

SELECT * FROM finish();
ROLLBACK;
