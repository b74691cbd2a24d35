-- They are rows of settings because every shard subscribes to that table already.
CREATE VIEW brakes AS
SELECT s.customer_id AS user_id FROM settings s WHERE s.name = 'deactivated';
COMMENT ON VIEW brakes IS
'Users who were deactivated while another transaction was writing their row. They count as deactivated, whatever it says';

CREATE VIEW active_users AS
SELECT u.* FROM users u WHERE u.is_active AND NOT EXISTS (SELECT FROM brakes b WHERE b.user_id = u.id);
COMMENT ON VIEW active_users IS 'The users who are not deactivated, in their row or by a brake';

-- Deactivation is the emergency brake, so it queues behind nobody. It locks no scope, passes the
-- transactions that only refer to the user's row, and goes around one that is writing it.
CREATE FUNCTION pull_brake(_user uuid, _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    person users;
    is_busy boolean;
BEGIN
    -- If nobody refers to it, new grants to the user wait for the outcome.
    PERFORM FROM users u WHERE u.id = _user FOR UPDATE SKIP LOCKED;
    PERFORM FROM users u WHERE u.id = _user FOR NO KEY UPDATE SKIP LOCKED;
    is_busy := NOT FOUND;
    SELECT * INTO person FROM users u WHERE u.id = _user;
    IF NOT FOUND THEN
        PERFORM find_user(_user);
        RETURN;
    ELSIF NOT is_busy THEN
        PERFORM settle_brakes(ARRAY[_user]);
        UPDATE users u SET is_active = false, modified = time_now() WHERE u.id = _user AND u.is_active;
    ELSIF follows_active_column(person) THEN
        -- Only its table may deactivate it, and this is refused.
        UPDATE users u SET is_active = false WHERE u.id = _user AND u.is_active;
    ELSE
        INSERT INTO settings VALUES (_user, 'deactivated', 'true') ON CONFLICT DO NOTHING;
    END IF;
    IF FOUND THEN
        PERFORM record_event('user_deactivated', locate(person.service_scope_id),
            '{"is_active": true}', '{"is_active": false}', _reason, _user);
        PERFORM release_quota_unless_busy(person.service_scope_id) WHERE person.service_scope_id IS NOT NULL;
    END IF;
END $$;
COMMENT ON FUNCTION pull_brake IS 'Deactivates a user without waiting. The caller has authorized';

CREATE FUNCTION follows_active_column(_user users) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN _user.is_bound IS TRUE
       AND EXISTS (SELECT FROM bindings b WHERE b.scope_type IS NULL AND b.active_column IS NOT NULL);
END $$;
COMMENT ON FUNCTION follows_active_column IS 'Whether a column of the application''s table says if the user is active';

CREATE FUNCTION settle_brakes(_users uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    braked uuid[] := ARRAY(SELECT b.user_id FROM brakes b WHERE b.user_id = ANY (_users));
    free uuid[] := ARRAY(SELECT u.id FROM users u WHERE u.id = ANY (braked) FOR NO KEY UPDATE SKIP LOCKED);
BEGIN
    IF braked <> '{}' THEN
        UPDATE users u SET is_active = false, modified = time_now()
        WHERE u.id = ANY (free) AND u.is_active AND NOT follows_active_column(u);
        DELETE FROM brakes b
        WHERE b.user_id = ANY (braked) AND (b.user_id = ANY (free) OR NOT EXISTS (SELECT FROM users u WHERE u.id = b.user_id));
    END IF;
END $$;
COMMENT ON FUNCTION settle_brakes IS 'Writes the brakes on these users into their rows, except where a row is still busy';

-- The next service account is counted afresh anyway. All that is lost is its quota_reached event.
CREATE FUNCTION release_quota_unless_busy(_home uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SET lock_timeout = '1ms' AS $$
BEGIN
    IF try_lock_scopes(ARRAY[_home], '{share}', false) THEN
        PERFORM charge_quota(_home, 'service_accounts', -1);
    END IF;
EXCEPTION WHEN lock_not_available OR serialization_failure THEN
    NULL;
END $$;
COMMENT ON FUNCTION release_quota_unless_busy IS 'Tells the quotas that a scope has one service account fewer';
