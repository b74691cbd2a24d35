CREATE VIEW tenure.events WITH (security_barrier) AS
SELECT e.id, e.created, e.event_type, e.scope_id, e.project_id, e.customer_id, e.user_id, e.account_id, e.role_id,
       CASE WHEN (SELECT sees_all()) OR e.initiated_by_id IS NULL
                 -- Without the inner SELECT, the planner would run it too, to count the elements.
                 OR e.initiated_by_id IN (SELECT unnest((SELECT visible_users())))
            THEN e.initiated_by
            ELSE author_as_seen(e.initiated_by, (SELECT u.username FROM users u WHERE u.id = e.initiated_by_id))
       END AS initiated_by,
       e.initiated_by_id, e.reason,
       CASE WHEN hides_address THEN e.old_values - 'email' ELSE e.old_values END AS old_values,
       CASE WHEN hides_address THEN e.new_values - 'email' ELSE e.new_values END AS new_values,
       e.agent
FROM (SELECT * FROM events WHERE id >= CASE WHEN sees_all() THEN 0 END -- as first_id() does
      UNION ALL SELECT * FROM events_in_view WHERE NOT sees_all()) e,
     LATERAL (SELECT NOT (SELECT sees_all()) AND e.new_values ->> 'email' IS NOT NULL
                     AND e.new_values ->> 'id' NOT IN (SELECT v.id::text FROM invitations_in_view v)
                     AND (EXISTS (SELECT FROM scopes s WHERE s.id = e.scope_id OFFSET 0)
                          OR NOT tenure.has_permission('INVITATION.LIST', e.customer_id))) h (hides_address);
COMMENT ON VIEW tenure.events IS
'Every change, for whoever has EVENT.LIST where it happened. Names and addresses are shown only to those who may see them';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.events
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Each change writes its own event, and events never change.');

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON events
FOR EACH STATEMENT WHEN (current_setting('tenure_private.editing_events', true) IS DISTINCT FROM 'on')
EXECUTE FUNCTION refuse_direct_write('Events change only through erase_user and prune_events.');
