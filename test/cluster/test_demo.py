"""`make demo`, with its tour and with a file of the reader's."""
import os
import re

import pytest

from harness import ROOT, run
from manual import examples_of, significant


@pytest.fixture
def make(tmp_path):
    """Runs make with a demo of its own, so that one the developer has running is left alone."""
    link = tmp_path / "demo"

    def make(*arguments, **options):
        return run("make", "-s", "-C", ROOT, *arguments,
                   env=dict(os.environ, TENURE_DEMO_LINK=str(link)), **options)

    make.link = link
    yield make
    make("demo-stop")


def rows_of(output):
    return [" ".join(line.replace("|", " ").split()) for line in significant(output)]


def test_the_tour(make):
    tour = make("demo").stdout
    migration, requests, *results = examples_of((ROOT / "README.md").read_text())[:5]
    printed = "\n".join(significant(tour))
    for block in (migration.sql, requests.sql, results[0].output, results[2].output):
        assert "\n".join(significant(block)) in printed, tour
    assert re.search(r"for Globex:\nERROR: .*row-level security", tour), tour
    assert re.search(r"its owner:\nERROR: .*permission denied", tour), tour

    assert re.search(r"all_notes\n-+\n +100002\n anns_notes\n-+\n +2\n", printed), tour
    assert re.search(r"Index.* notes_org_id_idx.*\n *Index Cond: \(org_id = ANY", tour), tour

    assert {"Team A t", "Team B f"} <= set(rows_of(tour)), tour
    assert re.search(r"20 CPUs:\nERROR: .*cpu", tour), tour
    assert re.search(r"to do:\nERROR: .*RESOURCE.SET_USAGE", tour), tour
    assert "make demo-psql" in tour and "make demo-stop" in tour

    assert "100002" in make("demo-psql", input="SELECT count(*) FROM notes").stdout
    directory = make.link.resolve()
    make("demo-stop")
    assert not directory.exists() and not make.link.is_symlink()
    assert "run make demo" in make("demo-psql", check=False).stderr


def test_the_adoption_example(make):
    rows = rows_of(make("demo", "FILE=examples/adoption.sql").stdout)
    assert [row for row in rows if not row.startswith("-")][1:11] == [
        "pairs disagreements", "12 0",
        "carol_reads", "Fix the footer", "Pay March",
        "carol_edits", "Pay March!",
        "dave_reads", "New logo", "Call back"]


def test_a_file_of_the_readers(make, tmp_path):
    mine = tmp_path / "reader's file.sql"
    assert "cannot read" in make("demo", f"FILE={mine}", check=False).stderr

    mine.write_text("SELECT tenure.create_user('zoe');\nSELECT mistake;\n")
    failed = make("demo", f"FILE={mine}", check=False)
    assert failed.returncode != 0 and "file.sql:2: ERROR" in failed.stderr
    assert "make demo-stop" in failed.stdout
    first = make.link.resolve()

    # The next run replaces that cluster: the name is free again.
    mine.write_text("SELECT tenure.create_user('zoe');\nSELECT username FROM tenure.users;\n")
    assert "zoe" in rows_of(make("demo", f"FILE={mine}").stdout)
    assert not first.exists()
