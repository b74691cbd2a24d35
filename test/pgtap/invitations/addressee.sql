BEGIN;
\ir ../fixture.psql
SELECT no_plan();

CALL become('bob', 'jwt');
SELECT throws_ok($$SELECT tenure.invite('acme/web', 'PROJECT.MEMBER', 'Carol@Example.com')$$, '23505',
    'a user with that address already has role "PROJECT.MEMBER" on project "Web"');
SELECT lives_ok($$SELECT tenure.invite('acme/web', 'PROJECT.MANAGER', 'carol@example.com')$$, 'another role is fine');

SELECT throws_ok(format($$SELECT tenure.invite('acme/web', 'PROJECT.MEMBER', %L)$$, address), '22P02', NULL, why)
FROM (VALUES ('=?utf-8?q?a?=@example.org', 'an encoded word'), (U&'a\2028b@example.org', 'a line separator'),
             (U&'a@\0301x.org', 'a domain with no ASCII form')) bad (address, why);
SELECT lives_ok($$SELECT tenure.invite('acme/web', 'PROJECT.MEMBER', 'jörg@bücher.example')$$, 'other scripts pass');

SELECT throws_ok($$SELECT tenure.invite('acme/web', 'PROJECT.MEMBER', 'a@example.org', message => repeat('é', 2001))$$,
    '54000', 'the message is too long');
SELECT id FROM tenure.invite('acme/web', 'PROJECT.MEMBER', 'nora@example.com', message => E' Join us,\nNora! ') \gset
SELECT tenure.resend_invitation(:'id');
CALL become('nora', 'jwt');
SELECT is((SELECT message FROM tenure.invitations), E'Join us,\nNora!', 'the addressee reads the message, also once resent');

SELECT * FROM finish();
ROLLBACK;
