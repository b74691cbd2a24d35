CREATE VIEW tenure.events WITH (security_barrier) AS
SELECT e.id, e.created, e.event_type, e.scope_id, e.project_id, e.customer_id, e.user_id, e.account_id,
       e.role_id, e.initiated_by, e.initiated_by_id, e.reason, e.old_values, e.new_values
FROM (SELECT * FROM events WHERE id >= CASE WHEN sees_all() THEN 0 END -- as first_id() does
      UNION ALL
      -- IS NOT NULL lets the planner use the partial indexes.
      SELECT * FROM events
      WHERE NOT sees_all() AND scope_id IS NOT NULL AND tenure.has_permission('EVENT.LIST', scope_id)
      UNION ALL
      SELECT * FROM events
      WHERE NOT sees_all() AND customer_id IS NOT NULL AND tenure.has_permission('EVENT.LIST', customer_id)
        AND NOT EXISTS (SELECT FROM scopes s WHERE s.id = scope_id OFFSET 0)) e;
COMMENT ON VIEW tenure.events IS
'Every change, for whoever has EVENT.LIST on its scope or, once that is erased, on its customer';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.events
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Each change writes its own event, and events never change.');

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON events
FOR EACH STATEMENT EXECUTE FUNCTION refuse_direct_write('Events never change.');
