"""The issue trackers in examples/, set up as their users would and served on loopback."""
import http.client
import json
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager

from harness import ROOT, free_port, run, wait_until


class Visitor:
    """A browser, which keeps its session's cookie."""

    def __init__(self, port):
        self.port, self.cookie, self.id = port, "", None

    def __call__(self, method, path, status=200, **body):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request(method, path, json.dumps(body) if body else None,
                           {"Cookie": self.cookie, "Content-Type": "application/json"})
        response = connection.getresponse()
        text = response.read().decode()
        connection.close()
        assert response.status == status, text
        self.cookie = response.getheader("Set-Cookie", self.cookie).split(";")[0]
        return json.loads(text) if status == 200 else None

    def names(self, path, field="name"):
        return [row[field] for row in self("GET", path)]


class Tracker:
    def __init__(self, cluster, directory):
        self.cluster, self.directory, self.port = cluster, directory, None
        shutil.copytree(ROOT / "examples" / self.name, directory, dirs_exist_ok=True,
                        ignore=shutil.ignore_patterns("node_modules", "__pycache__"))
        self.role = cluster.create_role(self.name, "CREATEDB")
        self.template = cluster.create_database(options=f"OWNER {self.role}")
        with self.template.connect() as superuser:
            superuser.execute("SELECT tenure.grant_access(%s::regrole, 'admin')", [self.role])
        self.databases = [self.template]
        self.install()
        self.db = self.migrated_database()

    def install(self):
        pass

    def migrated_database(self):
        db = self.cluster.create_database(
            extension=False, options=f"OWNER {self.role} TEMPLATE {self.template.name}")
        self.databases.append(db)
        self.run(*self.migrate, db=db)
        return db

    def environment(self, db):
        return dict(db.environment(self.role), TRACKER_SECRET="not a secret", PORT=str(self.port),
                    TRACKER_TEMPLATE=self.template.name)

    def run(self, *command, db=None, **options):
        return run(*command, env=self.environment(db or self.db), cwd=self.directory, timeout=300,
                   **options)

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    @contextmanager
    def serving(self):
        self.port = free_port()
        with subprocess.Popen(self.server(), env=self.environment(self.db),
                              cwd=self.directory) as server:
            try:
                wait_until(lambda: server.poll() is not None or self.answers(), self.name)
                assert server.poll() is None
                yield self
            finally:
                server.kill()
        for db in self.databases:
            db.drop()

    def visitor(self):
        return Visitor(self.port)

    def sign_up(self, username):
        visitor = self.visitor()
        visitor.id = visitor("POST", "/signup", username=username, password="correct horse")["id"]
        return visitor


class Django(Tracker):
    name = "django"
    manage = [sys.executable, "manage.py"]
    migrate = [*manage, "migrate"]

    def server(self):
        return [*self.manage, "runserver", "--noreload", f"127.0.0.1:{self.port}"]


class Drizzle(Tracker):
    name = "drizzle"
    kit = ["node", "node_modules/drizzle-kit/bin.cjs"]
    migrate = [*kit, "migrate"]

    def install(self):
        run("npm", "ci", "--prefer-offline", "--no-audit", "--no-fund", cwd=self.directory)

    def server(self):
        return ["node", "--import", "tsx", "src/server.ts"]
