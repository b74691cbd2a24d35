-- What a change needs. At every isolation level these read the tables as last committed, plus the
-- transaction's own work. An `actor` of NULL is System. System and staff hold everything.

CREATE TYPE place AS (
    id uuid,
    scope_type text,
    name text,
    parent_id uuid,
    chain uuid[], -- the scope and its ancestors, nearest first
    -- The nearest of each at or above the scope; the offering is the resource's.
    customer_id uuid,
    project_id uuid,
    resource_id uuid,
    offering_id uuid,
    closed_customer_id uuid, -- the highest blocked or archived customer in the chain
    project_status text, -- pending, active, suspended, expired or removed; days are UTC
    is_terminated boolean -- the scope or one above it
);
COMMENT ON TYPE place IS 'A scope and what a change needs to know of its surroundings';

CREATE FUNCTION actor() RETURNS uuid
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_actor';
COMMENT ON FUNCTION actor IS
'The acting user, or NULL for System. Raises 42501 for a missing, unknown or deactivated one';

CREATE FUNCTION is_privileged(actor uuid) RETURNS boolean
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_is_privileged';
COMMENT ON FUNCTION is_privileged IS 'Whether the actor is System or active staff';

CREATE FUNCTION locate(scope uuid) RETURNS place
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_locate';
COMMENT ON FUNCTION locate IS 'Where a scope stands; NULL if it is unknown. Checks no rights';

CREATE FUNCTION is_hidden(scope uuid) RETURNS boolean
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_is_hidden';
COMMENT ON FUNCTION is_hidden IS
'Whether the caller is at the login or jwt level and may not see the scope';

CREATE FUNCTION scope_permission(scope uuid, action text, child_type text DEFAULT NULL)
RETURNS tenure.permission
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_scope_permission';
COMMENT ON FUNCTION scope_permission IS
'<TYPE>.<action> for the first type that has it: child_type if given, the scope''s, then its ancestors''';

CREATE FUNCTION holds(actor uuid, permission tenure.permission, scope uuid) RETURNS boolean
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_holds';
COMMENT ON FUNCTION holds IS 'The verdict. The guard takes a yes for the right on which the author acts';

CREATE FUNCTION try_lock_scopes(scopes uuid[], modes text[], wait boolean) RETURNS boolean
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_try_lock_scopes';
COMMENT ON FUNCTION try_lock_scopes IS
'One attempt of lock_scopes. False if a scope has changed or gone, or is busy and it may not wait';

CREATE FUNCTION lock_scopes(scopes uuid[], modes text[]) RETURNS void
LANGUAGE plpgsql VOLATILE STRICT PARALLEL UNSAFE AS $$
DECLARE
    -- This attempt spares a subtransaction, but keeps what it takes. So it is not for scopes whose order
    -- a move could change, unless they are only shared, nor for a call that will wait for sharers.
    locked boolean := CASE WHEN (cardinality(array_remove(scopes, NULL)) <= 1 OR modes <@ '{share}') AND NOT modes @> '{exclusive}'
                           THEN try_lock_scopes(scopes, modes, false) ELSE false END;
BEGIN
    -- A scope may move during the wait. To keep it while waiting for its new ancestors would lock
    -- from the bottom up, so the attempt is rolled back.
    WHILE NOT locked LOOP
        BEGIN
            locked := try_lock_scopes(scopes, modes, true);
            IF NOT locked THEN
                RAISE no_data_found;
            END IF;
        EXCEPTION WHEN no_data_found THEN
            NULL;
        END;
    END LOOP;
END $$;
COMMENT ON FUNCTION lock_scopes IS
'Locks each scope''s row in its mode, and all above it in share mode, in one order for everyone. share (FOR KEY SHARE, the default) keeps it in place; edit (FOR NO KEY UPDATE) is for its fields and team; exclusive (FOR UPDATE) shuts out every writer at or below it. Skips NULL and unknown scopes';

CREATE FUNCTION require_current(index_name text, key uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_require_current';
COMMENT ON FUNCTION require_current IS
'Raises 40001 if the transaction''s snapshot misses a committed change to the rows under that key in the first column of a private index. Does nothing at READ COMMITTED. Call it once locked';

CREATE FUNCTION require_current_subtree(scope uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_require_current_subtree';
COMMENT ON FUNCTION require_current_subtree IS
'require_current for the scopes, grants, project role holders, invitations, service accounts, own roles and availability at and below a scope';

CREATE FUNCTION prune_change_log() RETURNS bigint
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_prune_change_log';
COMMENT ON FUNCTION prune_change_log IS 'Shortens the change log; returns how many entries it removed';

CREATE FUNCTION claimed_user() RETURNS uuid
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_claimed_user';
COMMENT ON FUNCTION claimed_user IS
'As actor, but never refuses: for recording a change that has itself deactivated or removed the actor';

CREATE FUNCTION deepest_tree() RETURNS integer
LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_deepest_tree';
COMMENT ON FUNCTION deepest_tree IS 'How many levels the tree of scopes may have';

CREATE FUNCTION is_this_transaction(xid) RETURNS boolean
LANGUAGE c STABLE STRICT PARALLEL RESTRICTED AS 'MODULE_PATHNAME', 'tenure_is_this_transaction';
COMMENT ON FUNCTION is_this_transaction IS 'Whether the id is that of this transaction, or of a part of it';
