CREATE FUNCTION authorize_move(_scope uuid, _types text[], _parent uuid, OUT here place, OUT target place)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
BEGIN
    -- Like authorize, this asks both before and after taking the locks.
    FOR locked IN 0..1 LOOP
        here := find_scope(_scope, _types);
        IF _parent IS NOT NULL OR here.scope_type <> 'customer' THEN
            PERFORM require_given(_parent, 'the new parent');
            target := find_scope(_parent);
        END IF;
        PERFORM require_holds(me, 'DELETE', here);
        IF here.parent_id IS NULL OR _parent IS NULL THEN
            PERFORM require_staff('move a customer to or from the top level');
        END IF;
        PERFORM require_holds(me, scope_permission(p, 'CREATE', here.scope_type)::text, locate(p))
        FROM unnest(ARRAY[here.parent_id, _parent]) p WHERE p IS NOT NULL;
        IF locked = 0 THEN
            PERFORM lock_scopes(ARRAY[_scope, _parent], '{exclusive}');
        END IF;
    END LOOP;
    PERFORM require_current_subtree(_scope);
END $$;
COMMENT ON FUNCTION authorize_move IS
'Finds and locks a scope and its new parent. Takes the type''s DELETE on the scope and its CREATE on both parents';

CREATE FUNCTION require_movable(_at place, _to place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    levels integer := 0;
    level uuid[] := ARRAY[_at.id];
BEGIN
    PERFORM require_all_open(_at), require_not_removed(_at), require_growing(_to);
    IF _at.is_terminated THEN
        PERFORM fail('55000', format('%s is terminated', describe(_at)));
    ELSIF _at.id = ANY (_to.chain) THEN
        PERFORM fail('23514', format('%s cannot be moved into itself or below itself', describe(_at)));
    END IF;
    PERFORM require_fits_under(_at.scope_type, _to);
    WHILE level <> '{}' LOOP
        levels := levels + 1;
        level := ARRAY(SELECT s.id FROM scopes s WHERE s.parent_id = ANY (level));
    END LOOP;
    IF cardinality(_to.chain) + levels > 32 THEN
        PERFORM fail('54000', format('moving %s would make the tree deeper than 32', describe(_at)));
    END IF;
END $$;
COMMENT ON FUNCTION require_movable IS 'Refuses a move for the state of either end, its type, a cycle or the depth';

CREATE FUNCTION can_stay(_scope uuid, _role uuid, _user uuid, _account uuid) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := locate(_scope);
    home uuid := coalesce((locate(_account)).customer_id, (SELECT u.service_scope_id FROM users u WHERE u.id = _user));
BEGIN
    RETURN (home IS NULL OR home = ANY (here.chain))
       AND EXISTS (SELECT FROM roles r WHERE r.id = _role AND role_is_available(r, here));
END $$;
COMMENT ON FUNCTION can_stay IS 'Whether a role and its holder are still allowed on a scope after a move';

CREATE FUNCTION drop_strays(_subtree uuid[], _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    accounts uuid[] := scopes_of_type(_subtree, 'account');
    -- A role may be available on the resources of an offering that has moved.
    touched uuid[] := _subtree || ARRAY(
        SELECT unnest(subtree_of(r.id)) FROM scopes r WHERE r.offering_id = ANY (_subtree));
BEGIN
    PERFORM require_current(i, a) FROM unnest(accounts) a, unnest('{grants_by_holder,invitations_by_account}'::text[]) i;
    PERFORM cancel_invitations(ARRAY(
        SELECT i.id FROM invitations i
        WHERE (i.scope_id = ANY (touched) OR i.account_id = ANY (accounts)) AND i.state IN ('scheduled', 'pending')
          AND NOT (can_stay(i.scope_id, i.role_id, i.user_id, i.account_id)
                   AND (i.project_role_id IS NULL OR EXISTS (
                        SELECT FROM roles r WHERE r.id = i.project_role_id AND r.owner_id = ANY (chain_of(i.scope_id)))))),
        _reason);
    PERFORM revoke_grants(ARRAY(
        SELECT g.id FROM grants g
        WHERE (g.scope_id = ANY (touched) OR g.holder_id = ANY (accounts)) AND g.revoked_at IS NULL
          AND NOT can_stay(g.scope_id, g.role_id, CASE WHEN NOT g.is_account THEN g.holder_id END,
                           CASE WHEN g.is_account THEN g.holder_id END)), _reason);
END $$;
COMMENT ON FUNCTION drop_strays IS
'Ends the grants and invitations that a move has taken out of their holder''s or their role''s reach';

CREATE FUNCTION require_ties_hold(_subtree uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    broken uuid;
BEGIN
    PERFORM require_current('scopes_by_offering', o) FROM unnest(scopes_of_type(_subtree, 'offering')) o;
    SELECT r.id INTO broken FROM scopes r JOIN scopes o ON o.id = r.offering_id
    WHERE (r.id = ANY (_subtree) OR r.offering_id = ANY (_subtree)) AND r.state <> 'terminated' AND NOT o.shared
      AND (locate(o.id)).customer_id <> ALL (chain_of(r.id))
    LIMIT 1;
    IF FOUND THEN
        PERFORM fail('23514', 'the move would leave a resource outside the customer of its private offering',
                     CASE WHEN NOT is_hidden(broken) THEN format('It is %s.', describe(locate(broken))) END,
                     'Terminate the resource or share the offering first.');
    END IF;
    -- Dropping a ceiling would widen its members' access, so this one is not a stray to drop.
    SELECT a.id INTO broken FROM scopes a
    WHERE a.id = ANY (_subtree) AND a.account_role_id IS NOT NULL AND NOT can_stay(a.id, a.account_role_id, NULL, NULL)
    LIMIT 1;
    IF FOUND THEN
        PERFORM fail('23514', format('the account role of %s is not available where it would move', describe(locate(broken))),
                     hint => 'Change it with set_account_role first.');
    END IF;
END $$;
COMMENT ON FUNCTION require_ties_hold IS 'After a move: refuses it if it broke a private offering or an account role';

CREATE FUNCTION rehome_grants(_subtree uuid[], _from place, _to place, _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM reschedule_invitations(_subtree, (SELECT p.start_date FROM scopes p WHERE p.id = _to.project_id));
    PERFORM FROM grants g WHERE g.scope_id = ANY (_subtree) ORDER BY g.id FOR UPDATE;
    UPDATE grants g SET project_id = _to.project_id WHERE g.scope_id = ANY (_subtree);
    PERFORM store_project_role(h.project_id, h.holder_id, h.is_account, NULL, _reason)
    FROM project_role_holders h
    WHERE h.project_id = _from.project_id AND NOT is_in_project(h.holder_id, h.project_id)
      AND h.holder_id IN (SELECT g.holder_id FROM grants g WHERE g.scope_id = ANY (_subtree));
END $$;
COMMENT ON FUNCTION rehome_grants IS 'Makes grants and invitations follow their scopes into another project, or out of one';

CREATE FUNCTION reparent(_row scopes, _parent uuid) RETURNS scopes
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    wanted text;
BEGIN
    -- The slug stays unless a new sibling has it, or takes it while the update waits on the index.
    _row.parent_id := _parent;
    LOOP
        wanted := free_slug(_parent, _row.slug, _row.scope_type);
        BEGIN
            UPDATE scopes s SET parent_id = _parent, slug = wanted, revision = s.revision + 1
            WHERE s.id = _row.id RETURNING s.* INTO _row;
            RETURN _row;
        EXCEPTION WHEN unique_violation THEN
            PERFORM require_current('scopes_by_parent', _parent), require_unique_scope(_row);
            IF free_slug(_parent, _row.slug, _row.scope_type) = wanted THEN
                RAISE;
            END IF;
        END;
    END LOOP;
END $$;
COMMENT ON FUNCTION reparent IS 'Writes a scope''s new parent, with a slug that is free there';

CREATE FUNCTION move_subtree(_at place, _to place, _preserve boolean, _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := actor();
    subtree uuid[] := subtree_of(_at.id);
    was scopes := (SELECT s FROM scopes s WHERE s.id = _at.id);
    moved scopes;
    here place;
BEGIN
    PERFORM require_given(_preserve, 'preserve_permissions');
    IF _at.parent_id IS NOT DISTINCT FROM _to.id THEN
        RETURN;
    END IF;
    PERFORM require_movable(_at, _to);
    IF NOT _preserve THEN
        PERFORM cancel_invitations(open_invitations_at(subtree), _reason);
        PERFORM revoke_grants(unrevoked_grants_at(subtree), _reason);
    END IF;

    moved := reparent(was, _to.id);
    here := locate(_at.id);

    IF here.project_id IS DISTINCT FROM _at.project_id THEN
        PERFORM rehome_grants(subtree, _at, here, _reason);
    END IF;
    PERFORM require_ties_hold(subtree);
    PERFORM drop_strays(subtree, _reason);
    -- Judged in the new place. A grant of the actor's own counts only once it has passed from above.
    IF NOT is_privileged(me) AND (_at.scope_type IN ('project', 'offering', 'customer')
                                  OR (here.customer_id, here.project_id) IS DISTINCT FROM (_at.customer_id, _at.project_id)) THEN
        PERFORM require_may_carry_over(me, g.scope_id, g.role_id, g.holder_id, g.is_account, g.expiration_time, g.is_owner)
        FROM grants g WHERE g.scope_id = ANY (subtree) AND is_live(g);
    END IF;
    -- They answer the old customer's questions.
    DELETE FROM checklist_answers a WHERE a.project_id = _at.id;
    PERFORM move_usage(_at.id, _at.parent_id);
    PERFORM record_event(_at.scope_type || '_moved', here,
        jsonb_build_object('parent_id', was.parent_id, 'slug', was.slug),
        jsonb_build_object('parent_id', moved.parent_id, 'slug', moved.slug, 'preserve_permissions', _preserve));
END $$;
COMMENT ON FUNCTION move_subtree IS 'Moves a scope that authorize_move has locked, and settles all that depended on its place';
