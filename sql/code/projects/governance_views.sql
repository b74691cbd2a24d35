-- A project's team reads its customer's checklist without being able to see the customer.
CREATE VIEW visible_checklists AS
SELECT c.* FROM checklists c WHERE sees_all()
UNION ALL
SELECT c.* FROM checklists c
WHERE NOT sees_all() AND c.id = ANY (ARRAY(
    SELECT o.id FROM checklists o WHERE can_see_team(o.customer_id)
    UNION ALL
    SELECT customer.checklist_id FROM scopes p JOIN scopes customer ON customer.id = p.parent_id
    WHERE p.scope_type = 'project' AND can_see_team(p.id)));
COMMENT ON VIEW visible_checklists IS 'The checklists of the acting user''s customers, and those that their projects complete';

CREATE VIEW tenure.checklists WITH (security_barrier) AS
SELECT c.id, c.customer_id, c.name, c.description,
       EXISTS (SELECT FROM scopes s WHERE s.id = c.customer_id AND s.checklist_id = c.id) AS in_use, c.created
FROM visible_checklists c;
COMMENT ON VIEW tenure.checklists IS 'Metadata checklists; in_use marks the one that the customer''s projects complete';

CREATE VIEW tenure.checklist_questions WITH (security_barrier) AS
SELECT q.id, q.checklist_id, q.position, q.question, q.required
FROM checklist_questions q WHERE q.checklist_id = ANY (ARRAY(SELECT c.id FROM visible_checklists c));
COMMENT ON VIEW tenure.checklist_questions IS 'The questions of the checklists that the acting user may see';

CREATE VIEW tenure.checklist_answers WITH (security_barrier) AS
SELECT a.project_id, a.question_id, a.answer, a.answered_by, a.modified
FROM (SELECT * FROM checklist_answers
      WHERE can_see_team(project_id) AND is_present_history(project_id, modified, 'PROJECT.LIST')
      UNION
      SELECT o.* FROM former_history('PROJECT.LIST') f
      JOIN checklist_answers o ON o.project_id = f.scope_id AND o.modified <@ f.times) a;
COMMENT ON VIEW tenure.checklist_answers IS
'Projects'' answers to checklist questions. They stay with the customer that asked when a project moves';

CREATE VIEW tenure.checklist_completions WITH (security_barrier) AS
SELECT p.id AS project_id, c.checklist_id, n.questions, n.answered, n.missing, n.missing = 0 AS is_completed
FROM scopes p
JOIN scopes c ON c.id = p.parent_id AND c.checklist_id IS NOT NULL
CROSS JOIN LATERAL (
    SELECT count(*) AS questions, count(a.answer) AS answered,
           count(*) FILTER (WHERE q.required AND a.answer IS NULL) AS missing
    FROM checklist_questions q LEFT JOIN checklist_answers a ON a.project_id = p.id AND a.question_id = q.id
    WHERE q.checklist_id = c.checklist_id) n
WHERE p.scope_type = 'project' AND can_see_team(p.id);
COMMENT ON VIEW tenure.checklist_completions IS
'One row for each project whose customer names a checklist; missing counts the required questions that have no answer';

CREATE VIEW tenure.permission_reviews WITH (security_barrier) AS
SELECT r.id, r.project_id, r.closed IS NULL AS is_pending, r.created, r.closed, r.reviewer_id, r.notes
FROM (SELECT * FROM permission_reviews
      WHERE can_see_team(project_id) AND (closed IS NULL OR is_present_history(project_id, closed, 'PROJECT.LIST'))
      UNION
      SELECT o.* FROM former_history('PROJECT.LIST') f
      JOIN permission_reviews o ON o.project_id = f.scope_id AND o.closed <@ f.times) r;
COMMENT ON VIEW tenure.permission_reviews IS 'Open and closed reviews of projects'' teams';

CREATE VIEW tenure.service_accounts WITH (security_barrier) AS
SELECT u.id, u.service_scope_id AS scope_id, u.full_name AS name, u.username,
       u.is_active AND NOT EXISTS (SELECT FROM brakes b WHERE b.user_id = u.id) AS is_active, u.created
FROM users u WHERE u.service_scope_id IS NOT NULL AND can_see_team(u.service_scope_id);
COMMENT ON VIEW tenure.service_accounts IS 'The users that belong to a project or a customer';

CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.checklists
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call create_checklist, update_checklist or delete_checklist.');
CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.checklist_questions
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call add_question, update_question or delete_question.');
CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.checklist_answers
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call answer_question.');
CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.checklist_completions
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call answer_question.');
CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.permission_reviews
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call open_review or close_review.');
CREATE TRIGGER refuse INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.service_accounts
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write(
    'Call create_service_account, update_service_account or delete_service_account.');
