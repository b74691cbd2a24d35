"""Seeded mutations of good values, given to the parsers that only run inside a server."""
import json
import random
import re
from decimal import Decimal
from uuid import UUID

import pytest
from psycopg import pq

from harness import ROOT, SOAK

ROUNDS = 50000 if SOAK else 1500
TEXT, BINARY = pq.Format.TEXT, pq.Format.BINARY
# A protocol violation is what PostgreSQL calls a binary value that ends early.
REFUSALS = re.compile("22...|54000|42704|08P01")
PIECES = [b"\0", b"\xff", b"\x7f\xff\xff\xff", b"\x80\0\0\0", b"*", b"/", b".", b'"', b"\\", b" ",
          b"-", b"e999", b"{", b"}", b"[", b",", b":", b"\\u0000", b"\\ud800", "İ😀".encode()]
ID = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
SEEDS = {
    "permission": ["PROJECT.Update", "list:Volumes-2", "a" * 254],
    "permission_pattern": ["*", "project.*_PERMISSION", "*a" * 127],
    "limits": ["{}", '{"cpu": 4, "ram": 0.5}', '{"größe": 1e20, "a\\"b": 0}'],
    "lifecycle_state": ["ok", "Terminating"],
    "user_ref": ["Alice", ID],
    "scope_ref": ["acme", "Acme/Web", ID],
}


def mutations(seeds, label, rounds=ROUNDS):
    chance = random.Random(label)
    yield from seeds
    for _ in range(rounds):
        value = bytearray(chance.choice(seeds))
        for _ in range(chance.randint(1, 3)):
            start = chance.randint(0, len(value))
            end = min(len(value), start + chance.choice([0, 1, 1, 4]))
            value[start:end] = chance.choice([
                b"", chance.randbytes(1), bytes([chance.randint(48, 122)]), chance.choice(PIECES),
                value[start:end] * chance.randint(2, 40), chance.choice(seeds)[start:]])
        yield bytes(value)


def ask(conn, query, value, form=TEXT):
    """The first row, as bytes, or None if the value was refused as bad input should be."""
    result = conn.pgconn.exec_params(query.encode(), [value], param_formats=[form])
    if result.status == pq.ExecStatus.TUPLES_OK:
        return [result.get_value(0, column) for column in range(result.nfields)]
    sqlstate = (result.error_field(pq.DiagnosticField.SQLSTATE) or b"").decode()
    assert REFUSALS.fullmatch(sqlstate), (value, sqlstate, result.error_message)
    return None


def printed_and_sent(conn, type_name, value, form):
    send = conn.value("SELECT typsend::text FROM pg_type WHERE oid = %s::regtype",
                      f"tenure.{type_name}")
    row = ask(conn, f"SELECT $1::tenure.{type_name}, encode({send}($1), 'hex')", value, form)
    return row and (row[0], bytes.fromhex(row[1].decode()))


def check_text(type_name, value, printed):
    """Compares with a reading that shares no code with the extension's."""
    if type_name.startswith("permission"):
        letters = rb"[\w.:*-]" if type_name.endswith("pattern") else rb"[\w.:-]"
        assert printed == (value.upper() if re.fullmatch(letters + b"{1,255}", value) else None)
    elif type_name == "limits" and printed:
        given, kept = (json.loads(text, parse_float=Decimal, parse_int=Decimal,
                                  object_pairs_hook=sorted) for text in (value, printed))
        assert given == kept and all(amount >= 0 for _, amount in kept)
    elif type_name == "lifecycle_state" and printed:
        assert printed == value.strip().lower()


@pytest.fixture
def world(conn):
    conn.execute("""SELECT tenure.create_user('alice'), tenure.create_customer('Acme');
                    SELECT tenure.create_project('acme', 'Web', owner => 'alice');
                    SET client_min_messages = warning""")
    return conn


@pytest.mark.parametrize("form", [TEXT, BINARY], ids=["text", "binary"])
@pytest.mark.parametrize("type_name", SEEDS)
def test_a_value_is_refused_or_reads_back(world, report, type_name, form):
    seeds = [seed.encode() for seed in SEEDS[type_name]]
    if form == BINARY:
        seeds = [printed_and_sent(world, type_name, seed, TEXT)[1] for seed in seeds]
    accepted = 0
    for value in mutations(seeds, type_name):
        if form == TEXT:
            value = value.replace(b"\0", b"")
        both = printed_and_sent(world, type_name, value, form)
        if form == TEXT:
            check_text(type_name, value, both and both[0])
        if both:
            accepted += 1
            assert printed_and_sent(world, type_name, both[0], TEXT) == both, value
            assert printed_and_sent(world, type_name, both[1], BINARY) == both, value
    assert len(seeds) < accepted < ROUNDS
    report(values=ROUNDS, accepted=accepted)


@pytest.mark.parametrize("query, seeds", [
    ("SELECT tenure.has_permission_via('alice', 'PROJECT.LIST', 'acme/web', ARRAY[$1::text])",
     [b"*", b"project", b"project.customer"]),
    ("SELECT $1::jsonb::tenure.limits", [seed.encode() for seed in SEEDS["limits"]]),
], ids=["paths", "limits from jsonb"])
def test_arguments(world, report, query, seeds):
    accepted = sum(bool(ask(world, query, value)) for value in mutations(seeds, query))
    assert len(seeds) < accepted < ROUNDS
    report(values=ROUNDS, accepted=accepted)


def test_claims_name_their_user_or_nobody(world, cluster, db, report):
    role = cluster.create_role()
    world.execute("SELECT tenure.grant_access(%s::regrole, 'jwt')", [role])
    world.execute("SELECT tenure.create_user('bob', id => %s)", [ID])
    client, named = db.connect(role), 0
    seeds = [json.dumps({"aud": ["a", {"sub": "x"}], "sub": ID, "exp": 1.5}).encode()]
    for value in mutations(seeds, "claims"):
        value = value.replace(b"\0", b"")
        if ask(client, "SELECT set_config('request.jwt.claims', $1, false)", value):
            if client.value("SELECT tenure.current_user_id()"):
                named += 1
                assert UUID(json.loads(value)["sub"]) == UUID(ID)
    assert 1 < named < ROUNDS
    report(values=ROUNDS, named=named)


@pytest.mark.parametrize("format, role", [("csv", "'PROJECT.FUZZ'"), ("yaml", "NULL")])
def test_a_role_file_is_refused_or_repeatable(world, report, format, role):
    seeds = [file.read_bytes() for file in sorted(ROOT.glob(f"test/fuzz/seeds/role_{format}/*"))]
    query = f"""SELECT count(*) FILTER (WHERE change <> 'unchanged')
                FROM tenure.import_roles($1::bytea, '{format}', {role})"""
    rounds, accepted = ROUNDS // 5, 0
    for value in mutations(seeds, format, rounds):
        with world.transaction(force_rollback=True):
            if ask(world, query, value, BINARY):
                accepted += 1
                assert ask(world, query, value, BINARY) == [b"0"], value
    assert len(seeds) < accepted < rounds
    report(files=rounds, accepted=accepted)
