"""What every release must do for those before it. release.py writes the fixtures."""
import gzip
import json

import pytest

from backup import create_roles
from release import RELEASES, VERSION, contents, install_script, surface

VERSIONS = sorted(folder.name for folder in RELEASES.iterdir())


@pytest.fixture(autouse=True)
def roles(cluster):
    create_roles(cluster)


def fixture(version, name):
    return gzip.decompress((RELEASES / version / f"{name}.gz").read_bytes()).decode()


def assert_has_all_of(db, version):
    """Later releases may add relations, columns, shipped rows and permissions."""
    then, now = json.loads(fixture(version, "contents.json")), contents(db)
    assert now["rows seen"] == then["rows seen"]
    for name, rows in then["relations"].items():
        kept = [{column: row.get(column) for column in rows[0]} for row in now["relations"][name]]
        assert [row for row in rows if row not in kept] == [], name

    known = {row["name"] for row in then["relations"]["permissions"]}

    def verdicts(lines):
        return {(user, scope, permission) for user, scope, *permissions in map(str.split, lines)
                for permission in known.intersection(permissions)}
    assert verdicts(now["verdicts"]) == verdicts(then["verdicts"])


def test_this_version_has_fixtures():
    assert VERSION in VERSIONS, "run release.py"


@pytest.mark.parametrize("version", VERSIONS)
def test_the_surface_only_grows(db, version):
    promised = (RELEASES / version / "surface.txt").read_text().splitlines()
    assert len(promised) > 500
    assert sorted(set(promised) - set(surface(db))) == []


@pytest.mark.parametrize("version", VERSIONS)
def test_a_released_install_script_never_changes(site, version):
    is_same = install_script(site, version).read_text() == fixture(version, "install.sql")
    assert is_same, "write an upgrade script; or run release.py if this version is not yet out"


@pytest.mark.parametrize("version", VERSIONS)
def test_a_dump_restores_into_this_version(empty, version):
    empty.psql(input=fixture(version, "dump.sql"))
    assert_has_all_of(empty, version)


@pytest.mark.parametrize("version", VERSIONS)
def test_the_data_opens_whole_after_an_update(empty, db, version):
    empty.psql("-c", f"CREATE EXTENSION pg_tenure VERSION '{version}'")
    empty.psql(input=fixture(version, "dump.sql"))
    empty.psql("-c", "ALTER EXTENSION pg_tenure UPDATE")
    assert empty.connect().value("SELECT extversion FROM pg_extension "
                                 "WHERE extname = 'pg_tenure'") == VERSION
    assert surface(empty) == surface(db)
    assert_has_all_of(empty, version)
