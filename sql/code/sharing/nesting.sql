-- One grant feeds another if its holders are among the members to whom the other is given. An account
-- passes that on, and adds no level. The evaluator ends at a cycle by itself, so one that two
-- transactions have closed together does no harm, and a count of levels ends when a level comes round again.

CREATE FUNCTION grants_through_accounts(_grants grants[]) RETURNS grants[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    RETURN ARRAY(
        SELECT a FROM grants a
        WHERE a.holder_id = ANY (ARRAY(SELECT unnest(chain_of(g.scope_id)) FROM unnest(_grants) g
                                       WHERE g.scope_type = 'account'))
          AND a.is_account AND is_live(a));
END $$;
COMMENT ON FUNCTION grants_through_accounts IS 'The live grants of the accounts that these grants make their holders members of';

CREATE FUNCTION grants_onto_accounts(_grants grants[]) RETURNS grants[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    RETURN ARRAY(
        SELECT m FROM grants m
        WHERE m.scope_id = ANY (ARRAY(SELECT unnest(subtree_of(g.holder_id)) FROM unnest(_grants) g WHERE g.is_account))
          AND m.scope_type = 'account' AND m.audience = 'members' AND is_live(m));
END $$;
COMMENT ON FUNCTION grants_onto_accounts IS 'The live grants to members that bring them into the accounts which hold these grants';

CREATE FUNCTION customers_of(_scopes uuid[]) RETURNS uuid[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    RETURN array_remove(ARRAY(SELECT DISTINCT (locate(s.id)).customer_id FROM (SELECT DISTINCT unnest(_scopes)) s (id)), NULL);
END $$;
COMMENT ON FUNCTION customers_of IS 'The nearest customers of these scopes. Skips unknown ones';

CREATE FUNCTION levels_fed_by(_fresh grants, OUT levels integer, OUT customers uuid[])
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    level grants[] := ARRAY[_fresh];
    ids text;
    walked text[] := '{}'::text[];
BEGIN
    levels := 0;
    LOOP
        level := level || grants_through_accounts(level);
        customers := customers || customers_of(ARRAY(SELECT g.scope_id FROM unnest(level) g));
        PERFORM require_current('grants_to_members', g.scope_id) FROM unnest(level) g;
        EXIT WHEN levels > 0 AND _fresh.id IN (SELECT g.id FROM unnest(level) g);
        level := ARRAY(
            SELECT m FROM grants m
            WHERE m.id = ANY (ARRAY(
                SELECT n.id FROM unnest(level) g JOIN grants n ON n.members_of = g.scope_id
                WHERE coalesce(n.holding_id = g.role_id, true) AND is_live(n))));
        ids := ARRAY(SELECT g.id FROM unnest(level) g ORDER BY 1)::text;
        IF level = '{}' OR ids = ANY (walked) OR levels > deepest_tree() THEN
            RETURN;
        END IF;
        walked := walked || ids;
        levels := levels + 1;
    END LOOP;
    PERFORM fail('check_violation',
        format('the grant would make the members of %s members of it through themselves', describe(locate(_fresh.scope_id))),
        'Grants to the members of scopes must not form a cycle.');
END $$;
COMMENT ON FUNCTION levels_fed_by IS
'How many levels of grants to members follow from a new grant, and in which customers. Raises 23514 if it is among them';

CREATE FUNCTION levels_feeding(_fresh grants) RETURNS integer
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    level grants[] := ARRAY[_fresh];
    levels integer := 0;
    ids text;
    walked text[] := '{}'::text[];
BEGIN
    LOOP
        level := ARRAY(SELECT g FROM unnest(level) g WHERE g.audience = 'members') || grants_onto_accounts(level);
        ids := ARRAY(SELECT g.id FROM unnest(level) g ORDER BY 1)::text;
        EXIT WHEN level = '{}' OR ids = ANY (walked) OR levels > deepest_tree();
        walked := walked || ids;
        levels := levels + 1;
        PERFORM require_current('grants_by_scope', g.members_of) FROM unnest(level) g;
        level := ARRAY(
            SELECT m FROM grants m
            WHERE m.id = ANY (ARRAY(
                SELECT n.id FROM unnest(level) g JOIN grants n ON n.scope_id = g.members_of
                WHERE coalesce(g.holding_id = n.role_id, true) AND (n.is_account OR n.audience = 'members')
                  AND is_live(n))));
    END LOOP;
    RETURN levels;
END $$;
COMMENT ON FUNCTION levels_feeding IS 'How many levels of grants to members lead to a new grant, itself included';

CREATE FUNCTION require_sound_nesting(_fresh grants[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    nested grants[] := ARRAY(
        SELECT f FROM unnest(_fresh) f
        WHERE CASE WHEN NOT f.is_account THEN true
                   WHEN EXISTS (SELECT FROM grants g WHERE g.members_of IS NOT NULL AND g.revoked_at IS NULL)
                   THEN grants_onto_accounts(ARRAY[f]) <> '{}' END);
    gated uuid[];
    reached uuid[];
    one grants;
    fed record;
BEGIN
    IF nested = '{}' THEN
        RETURN;
    END IF;
    reached := customers_of(ARRAY(SELECT unnest(ARRAY[g.scope_id, coalesce(g.members_of, g.holder_id)]) FROM unnest(nested) g));
    -- Of two changes that would close a cycle, one starts where the other leads. Only the walk tells where
    -- that is, and gates are taken in order. So a walk that has gone past its gates lets go and is repeated.
    LOOP
        gated := reached;
        BEGIN
            -- No quota's name begins with a space.
            PERFORM lock_gate(c.id, ' nesting') FROM (SELECT DISTINCT unnest(gated) ORDER BY 1) c (id);
            FOREACH one IN ARRAY nested LOOP
                fed := levels_fed_by(one);
                reached := reached || fed.customers;
                IF fed.levels + levels_feeding(one) > deepest_tree() THEN
                    PERFORM fail('program_limit_exceeded', 'grants to the members of scopes would be nested too deeply',
                        format('The limit is %s levels.', deepest_tree()));
                END IF;
            END LOOP;
            EXIT WHEN reached <@ gated;
            RAISE no_data_found;
        EXCEPTION WHEN no_data_found THEN
            NULL;
        END;
    END LOOP;
END $$;
COMMENT ON FUNCTION require_sound_nesting IS
'Raises 23514 if one of these new grants to members or to accounts closes a cycle, and 54000 if it nests too deeply';
