"""The README and the manual: examples run, links lead somewhere, every page is listed."""
import re

import pytest
from psycopg import sql

from harness import ROOT
from manual import examples_of, faults_of

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
WITH_EXAMPLES = [page for page in PAGES if examples_of(page.read_text())]


@pytest.fixture
def drops_roles(cluster):
    """Roles outlive databases, and two pages may use one name."""
    with cluster.database("postgres").connect() as conn:
        before = conn.column("SELECT rolname FROM pg_roles")
        yield
        for role in set(conn.column("SELECT rolname FROM pg_roles")) - set(before):
            conn.execute(sql.SQL("DROP ROLE {}").format(sql.Identifier(role)))


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.stem)
def test_examples(page, drops_roles, db, tmp_path):
    examples = examples_of(page.read_text())
    if "CREATE EXTENSION pg_tenure" in examples[0].sql:
        db.psql("-c", "DROP EXTENSION pg_tenure")
    faults = faults_of(examples, db.environment(), tmp_path)
    if faults:
        pytest.fail(f"{page.relative_to(ROOT)}\n" + "\n".join(faults), pytrace=False)


@pytest.mark.parametrize("page, fault", [
    ("```sql\nSELECT 1 AS n;\n```\n\n```output\n n\n---\n 2\n```\n", "printed"),
    ("```sql\nSELECT 1 / 0;\n```\n", "division by zero"),
    ("```sql\nSELECT 1\n```\n", "unfinished"),
    ("```sql\n\\q\n```\n", "stopped early"),
])
def test_a_wrong_example_is_noticed(page, fault, cluster):
    (found,) = faults_of(examples_of(page), cluster.database("postgres").environment())
    assert fault in found


def prose_of(page):
    return re.sub(r"^```.*?^```$", "", page.read_text(), flags=re.M | re.S)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose_of(page)):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md")
            if f"](docs/{page.name})" not in readme] == []


def test_the_reference_is_current(db):
    generated = db.psql("-f", ROOT / "tools" / "reference.sql").stdout
    assert (ROOT / "docs" / "reference.md").read_text() == generated, "run make reference"
