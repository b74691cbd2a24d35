"""A database with someone who invites, and the mailers and mail servers of one test."""
import re
import subprocess

import pytest

from harness import run, wait_until
from smtp_server import SmtpServer

LINK = "https://app.example.com/join/{id}?token={token}"


def link_in(received):
    """The invitation's id and token."""
    return re.search(r"/join/(\S+)\?token=(\S*)", received.message.get_content()).groups()


class Office:
    def __init__(self, db, directory):
        self.db, self.directory = db, directory
        self.program = db.cluster.site.bin / "pg_tenure_mailer"
        self.role = db.cluster.create_role("mailer")
        self._servers, self._mailers = [], []
        self.conn = db.connect()
        self.conn.execute("SELECT tenure.grant_access(%s::regrole, 'admin')", [self.role])
        self.conn.execute("""
            SELECT tenure.create_user('alice', 'alice@example.com', 'Alice Adams');
            SELECT tenure.create_customer('Acme');
            SELECT tenure.create_project('acme', 'Web', owner => 'alice')""")

    def server(self, start=True, **options):
        self._servers.append(SmtpServer(**options))
        if start:
            self._servers[-1].start()
        return self._servers[-1]

    def invite(self, address, message=None):
        with self.conn.transaction():
            self.conn.execute("SELECT tenure.act_as('alice')")
            ((id, token),) = self.conn.rows(
                "SELECT id::text, token FROM "
                "tenure.invite('acme/web', 'PROJECT.MEMBER', %s, message => %s)", address, message)
        return id, token

    def outbox(self, columns="state, attempts, token, last_error"):
        return self.conn.rows(f"SELECT {columns} FROM tenure.outbox ORDER BY created")

    def make_due(self):
        self.conn.execute("UPDATE tenure_private.mail_queue SET due = now()")

    def _call(self, server, arguments, variables, tls):
        environment = {name: value for name, value in self.db.environment(self.role).items()
                       if not name.startswith("TENURE_")}
        command = [self.program, "--smtp-url", server.url, "--from", "Acme <no-reply@example.com>",
                   "--link", LINK, *([] if tls else ["--tls=off"]), *arguments]
        return command, {**environment, **variables}

    def once(self, server, *arguments, status=0, tls=False, **variables):
        """Returns what the mailer logged."""
        command, environment = self._call(server, ["--once", *arguments], variables, tls)
        done = run(*command, env=environment, check=False, timeout=120)
        assert done.returncode == status, done.stderr
        return done.stderr

    def start(self, server, *arguments, until="listening"):
        command, environment = self._call(server, arguments, {}, False)
        log = self.directory / f"mailer{len(self._mailers)}.log"
        with log.open("w") as file:
            mailer = subprocess.Popen(command, env=environment, stderr=file)
        self._mailers.append(mailer)
        mailer.log = log.read_text
        wait_until(lambda: until in mailer.log() or mailer.poll() is not None, until)
        assert mailer.poll() is None, mailer.log()
        return mailer

    def wait_for_states(self, *states):
        wait_until(lambda: self.outbox("state") == [(state,) for state in states], states)

    def close(self):
        for mailer in self._mailers:
            mailer.kill()
            mailer.wait()
        for server in self._servers:
            server.stop()


@pytest.fixture(name="office")
def office_fixture(db, tmp_path):
    office = Office(db, tmp_path)
    yield office
    office.close()
