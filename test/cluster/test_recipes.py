"""Each recipe of docs/conditions.md keeps a plan that uses an index."""
import re

from harness import ROOT
from manual import examples_of, faults_of

OTHER_TENANTS = """
SELECT tenure.create_project('acme', 'p' || n) FROM generate_series(1, 100) n;
INSERT INTO docs (id, project_id)
SELECT 10 + row_number() OVER (), p.id FROM tenure.projects p, generate_series(1, 200)
WHERE p.name <> 'Web';
ANALYZE docs;
"""


def test_the_plans(db):
    role = db.cluster.site.new_name("app")
    page = re.sub(r"\bapp\b(?!\.)", role, (ROOT / "docs" / "conditions.md").read_text())
    assert faults_of(examples_of(page), db.environment()) == []
    conn = db.connect()
    conn.execute(OTHER_TENANTS)
    recipes = re.findall(r"CREATE POLICY (\w+)", page)
    assert len(recipes) == 5

    def plan(query, policies):
        with conn.transaction(force_rollback=True):
            for other in set(recipes) - set(policies):
                conn.execute(f"DROP POLICY {other} ON docs")
            conn.execute(f"SET LOCAL ROLE {role}; SELECT tenure.act_as('ann')")
            return "\n".join(conn.column(f"EXPLAIN {query}"))

    for policies in [[name] for name in recipes] + [recipes]:
        for query in "SELECT title FROM docs", "UPDATE docs SET status = 'approved'":
            assert re.search(r"Cond: .*permitted_ids", plan(query, policies)), (query, policies)

    conn.execute("SELECT tenure.add_user('acme', 'ann', 'CUSTOMER.OWNER')")
    (by_array,) = re.findall(r"SELECT title FROM docs WHERE id = ANY .*", page)
    assert "docs_pkey" in plan(by_array, recipes)
    assert "docs_pkey" not in plan("SELECT title FROM docs JOIN jsonb_array_elements_text('[2]') j "
                                   "ON docs.id = j::bigint", recipes)
