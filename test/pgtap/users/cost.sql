-- A call about one user reads a few rows of users, however many there are.
BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SELECT tenure.set_setting('self_service', 'true');
INSERT INTO tenure_private.users (id, username) SELECT gen_random_uuid(), 'bystander' || n FROM generate_series(1, 2000) n;
ANALYZE tenure_private.users;

CREATE FUNCTION users_read() RETURNS bigint LANGUAGE sql SECURITY DEFINER
RETURN (SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relid = 'tenure_private.users'::regclass);

CREATE FUNCTION reads_few(call text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    before bigint := users_read();
BEGIN
    EXECUTE 'SELECT tenure.' || call;
    RETURN cmp_ok(users_read() - before, '<', 200::bigint, split_part(call, '(', 1));
END $$;

CALL become('alice');
SELECT id AS invitation FROM tenure.invite('acme/web', 'PROJECT.MEMBER', user_id => 'nora') \gset
SELECT token FROM tenure.create_invitation_link('acme/data', 'PROJECT.MEMBER') \gset
SELECT reads_few(format('resend_invitation(%L)', :'invitation'));
SELECT reads_few($$create_service_account('acme/web', 'robot')$$);
CALL become('nora', 'jwt');
SELECT reads_few(format('accept_invitation(%L)', :'invitation'));
SELECT reads_few(format('use_invitation_link(%L)', :'token'));
CALL become('bystander2000', 'jwt');
SELECT reads_few('sign_up()');
CALL become('alice');
SELECT reads_few($$remove_member('acme', 'nora')$$);

SELECT * FROM finish();
ROLLBACK;
