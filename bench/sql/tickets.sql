-- 1,000 rows of other customers are shared, ten of them with the first owner.
CREATE TABLE tickets AS TABLE keyed;
ALTER TABLE tickets ADD PRIMARY KEY (id);
SELECT tenure.protect('tickets', 'resource_id', 'DOC.READ', scope_type => 'resource', share_as => 'ticket');
SELECT tenure.create_role('guest', 'ticket', '{DOC.READ}');

CREATE TABLE plain.shares AS
SELECT CASE WHEN n < 10 THEN id('owner', 0) ELSE id('user', n) END AS user_id, n * customers + 5 AS ticket_id
FROM generate_series(0, 999) n, (SELECT count(*) FROM tenure.customers) c (customers);
ALTER TABLE plain.shares ADD PRIMARY KEY (user_id, ticket_id);
SELECT count(tenure.add_user(tenure.row_scope('tickets', ticket_id), user_id, 'guest')) FROM plain.shares;

-- The expert's is the only policy that binds the expert.
ALTER POLICY tenure_select ON tickets TO app;
CREATE POLICY read ON tickets FOR SELECT TO expert USING (
    resource_id = ANY (ARRAY(SELECT key FROM plain.keys WHERE id = ANY ((
        SELECT plain.permitted_ids(current_setting('tenure.acting_user')::uuid, 'DOC.READ'))::uuid[])))
    OR id = ANY (ARRAY(SELECT ticket_id FROM plain.shares WHERE user_id = current_setting('tenure.acting_user')::uuid)));
GRANT SELECT ON tickets, plain.shares TO PUBLIC;
