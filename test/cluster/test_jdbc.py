"""JDBC states the type of every parameter, so the server finds a function only if those convert."""
from pathlib import Path

from harness import run


def test_longs_uuids_and_strings(cluster, db):
    printed = run("java", "-XX:TieredStopAtLevel=1", "-cp", "/usr/share/java/postgresql.jar",
                  Path(__file__).with_name("TypedParameters.java"),
                  f"jdbc:postgresql://127.0.0.1:{cluster.port}/{db.name}",
                  env=dict(db.environment(), PGPASSWORD=cluster.password)).stdout
    assert printed.splitlines() == [
        "role: true", "scope: true", 'limits: {"cpu": 4}',
        "true true", "true true", "true false", "false false", "false false", "false false"]
