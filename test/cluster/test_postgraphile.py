"""examples/clients/postgraphile, as an HTTP server on loopback that verifies signed tokens."""
import base64
import hmac
import json
import shutil
import subprocess
from contextlib import suppress
from http.client import HTTPConnection

import pytest

from harness import ROOT, free_port, run, wait_until

CLIENTS = ROOT / "examples" / "clients"
SECRET = "only for this test"
DOCS = "{ allDocs(orderBy: TITLE_ASC) { nodes { title } } }"


def token(subject, secret=SECRET):
    def encoded(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    signed = b".".join(encoded(json.dumps(part).encode()) for part in (
        {"alg": "HS256", "typ": "JWT"}, {"sub": subject, "aud": "postgraphile"}))
    return (signed + b"." + encoded(hmac.digest(secret.encode(), signed, "sha256"))).decode()


class Server:
    def __init__(self):
        self.port = free_port()

    def ask(self, bearer, query, **variables):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        headers = {"Content-Type": "application/json"}
        if bearer:
            headers["Authorization"] = f"Bearer {bearer}"
        connection.request("POST", "/graphql", json.dumps({"query": query, "variables": variables}),
                           headers)
        return json.load(connection.getresponse())

    def titles(self, bearer):
        return [row["title"] for row in self.ask(bearer, DOCS)["data"]["allDocs"]["nodes"]]

    def answers(self):
        with suppress(ConnectionError):
            return self.ask(None, "{ __typename }")


@pytest.fixture
def server(cluster, db, conn, tmp_path):
    shutil.copytree(CLIENTS / "postgraphile", tmp_path, dirs_exist_ok=True,
                    ignore=shutil.ignore_patterns("node_modules"))
    run("npm", "ci", "--prefer-offline", "--no-audit", "--no-fund", cwd=tmp_path)
    web = cluster.create_role("web")
    db.psql("-v", f"role={web}", "-f", CLIENTS / "schema.sql")
    conn.execute("SELECT tenure.grant_access(%s, 'jwt'), tenure.set_user_key('bob', 42)", [web])
    login = cluster.create_role("authenticator", f"NOINHERIT IN ROLE {web}")
    server = Server()
    with subprocess.Popen(["node", tmp_path / "server.mjs", web, str(server.port)],
                          env=dict(db.environment(login), JWT_SECRET=SECRET)) as process:
        try:
            wait_until(lambda: process.poll() is not None or server.answers(), "PostGraphile")
            assert process.poll() is None
            yield server
        finally:
            process.kill()


def test_a_tokens_subject_is_the_acting_user(server, conn):
    alice, bob = token("alice"), token("42")
    for _ in range(3):
        assert server.titles(alice) == ["Launch plan", "Salaries"]
        assert server.titles(bob) == ["Launch plan"]
        assert server.titles(None) == []
    assert server.titles(token("nobody")) == []
    assert "data" not in server.ask(token("alice", "another secret"), DOCS)

    assert server.ask(bob, "{ allProjects { nodes { name } } }") == {
        "data": {"allProjects": {"nodes": [{"name": "Web"}]}}}

    insert = """mutation ($scope: UUID!) {
        createDoc(input: {doc: {scopeId: $scope, title: "Notes"}}) { doc { title } } }"""
    web = conn.value("SELECT id::text FROM tenure.projects WHERE name = 'Web'")
    assert server.ask(bob, insert, scope=web)["errors"][0]["errcode"] == "42501"
    assert "errors" not in server.ask(alice, insert, scope=web)

    add = """mutation {
        grantRole(input: {scope: "acme/payroll", userId: "bob", role: "PROJECT.MEMBER"}) {
            uuid } }"""
    assert server.ask(bob, add)["errors"][0]["errcode"] == "42704"
    assert "errors" not in server.ask(alice, add)
    assert server.titles(bob) == ["Launch plan", "Notes", "Salaries"]


def test_the_lock_file_names_no_registry():
    assert "://" not in (CLIENTS / "postgraphile" / "package-lock.json").read_text()
