-- Two comments on each issue, which has the scope of its document.
CREATE TABLE issues AS SELECT id, scope_id, title FROM docs;
ALTER TABLE issues ADD PRIMARY KEY (id);
CREATE TABLE comments AS
SELECT row_number() OVER () AS id, d.id AS issue_id, 'Comment ' || n AS body FROM generate_series(1, 2) n, docs d;
ALTER TABLE comments ADD PRIMARY KEY (id), ADD FOREIGN KEY (issue_id) REFERENCES issues;
SELECT tenure.protect('issues', 'scope_id', 'DOC.READ');
SELECT tenure.protect('comments', 'issue_id', 'DOC.READ', via => 'issues');
GRANT SELECT ON issues, comments TO PUBLIC;
