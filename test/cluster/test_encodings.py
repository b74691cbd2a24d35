"""Databases in LATIN1, and with ICU collations whose order and letter case differ from C's."""
import random

import pytest

from backup import everything, populate
from harness import refused
from world import SEED, World

DATABASES = {"LATIN1": "ENCODING LATIN1 LOCALE 'C'",
             "ICU Turkish": "LOCALE_PROVIDER icu ICU_LOCALE 'tr-TR'",
             "ICU numeric, no punctuation": "LOCALE_PROVIDER icu ICU_LOCALE 'sv-u-kn-ka-shifted'"}


@pytest.fixture(params=DATABASES)
def foreign(cluster, request):
    if "ICU" in request.param and not cluster.value(
            "SELECT count(*) FROM pg_collation WHERE collprovider = 'i' AND collname <> 'unicode'"):
        pytest.skip("this server was built without ICU")
    database = cluster.create_database(options="TEMPLATE template0 " + DATABASES[request.param])
    yield database
    database.drop()


def test_names_ignore_case(foreign):
    conn = foreign.connect(client_encoding="UTF8")
    user = conn.value("SELECT tenure.create_user('Émilie')")
    customer = conn.value("SELECT tenure.create_customer('Ångström GmbH')")
    project = conn.value("SELECT tenure.create_project(%s, 'ÉTÉ Ii')", customer)
    assert conn.value("SELECT tenure.scope_path(%s)", project) == "ångström-gmbh/été-ii"
    assert conn.rows("SELECT 'éMILIE'::tenure.user_ref::uuid, "
                     "'ÅNGSTRÖM-gmbh/Été-II'::tenure.scope_ref::uuid") == [(user, project)]
    with refused("23505"):
        conn.execute("SELECT tenure.create_user('éMILIE')")
    with refused("23505"):
        conn.execute("SELECT tenure.create_project(%s, 'été iI')", [customer])
    with refused("42704", "zoë"):
        conn.execute("SELECT 'zoë'::tenure.user_ref")

    conn.execute("SELECT tenure.add_user(%s, 'émilie', 'project.admin')", [project])
    assert conn.value("SELECT tenure.has_permission('ÉMILIE', 'project.list', %s)", project)
    conn.execute("SELECT tenure.import_roles(%s::text, 'CSV', 'Invité', 'project')",
                 ["RULE,PERMISSION,DESCRIPTION\nproject.list,ALLOW,déjà vu"])
    assert "déjà vu" in conn.value("SELECT tenure.export_roles('csv', 'INVITÉ')")


def test_shipped_roles_are_for_types_that_exist(foreign):
    assert foreign.connect().column(
        "SELECT scope_type FROM tenure.roles EXCEPT SELECT name FROM tenure.scope_types") == []


def test_every_feature_works_and_moves_to_a_utf8_database(foreign, empty):
    before = everything(populate(foreign))
    assert before["rows seen"]["shop_jwt"] == ["jwt", "ops", "web"]
    empty.psql(input=foreign.run("pg_dump", "-E", "UTF8").stdout)
    assert everything(empty) == before


def test_the_answers_are_the_references(foreign):
    world = World(foreign).install()
    world.audit(foreign.connect(), random.Random(SEED))
    assert world.seen["true: own grant"] and world.seen["false: no rule"]
