-- Deactivation is the emergency brake, so it queues behind nobody. It locks no scope, and takes the
-- user's row in the one mode that passes the transactions that merely refer to it.
CREATE FUNCTION pull_brake(_user uuid, _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    home uuid;
BEGIN
    -- If nobody does, new grants to the user wait for the outcome.
    PERFORM FROM users u WHERE u.id = _user FOR UPDATE SKIP LOCKED;
    UPDATE users u SET is_active = false, modified = time_now() WHERE u.id = _user AND u.is_active
    RETURNING u.service_scope_id INTO home;
    IF NOT FOUND THEN
        PERFORM require_current('users_pkey', _user), find_user(_user);
        RETURN;
    END IF;
    PERFORM record_event('user_deactivated', locate(home), '{"is_active": true}', '{"is_active": false}', _reason, _user);
    IF home IS NOT NULL THEN
        PERFORM release_quota_unless_busy(home);
    END IF;
END $$;
COMMENT ON FUNCTION pull_brake IS 'Deactivates a user without waiting. The caller has authorized';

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
