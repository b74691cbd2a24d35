"""A real SMTP server on loopback, whose answers a test can script."""
import asyncio
import email
import email.policy
import ssl
import threading
from collections import namedtuple

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from harness import free_port, run

Received = namedtuple("Received", "sender recipients raw message encrypted login")


def make_certificate(directory, name, subject="IP:127.0.0.1"):
    """A self-signed certificate; returns its file and a server's context."""
    certificate, key = directory / f"{name}.crt", directory / f"{name}.key"
    run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1",
        "-nodes", "-days", "2", "-subj", f"/CN={name}", "-addext", f"subjectAltName={subject}",
        "-keyout", key, "-out", certificate)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return certificate, context


class SmtpServer:
    """`replies[command]` holds the answers to give before accepting; `gate` holds up each DATA.

    An answer of None is silence.
    """

    def __init__(self, login=None, **options):
        self.received = []
        self.replies = {"MAIL": [], "RCPT": [], "DATA": []}
        self.gate = threading.Event()
        self.gate.set()
        self.waiting = 0
        self.seconds_to_confirm = 0
        self.mechanisms = "LOGIN PLAIN"
        self.logins_tried = []
        self._login = login
        if login:
            options.update(authenticator=self._authenticate)
        port = free_port()
        self.url = f"{'smtps' if 'ssl_context' in options else 'smtp'}://127.0.0.1:{port}"
        self._controller = Controller(self, hostname="127.0.0.1", port=port, ready_timeout=60,
                                      server_hostname="mail.test", **options)
        self._is_running = False

    def start(self):
        self._controller.start()
        self._is_running = True

    def stop(self):
        self.gate.set()
        if self._is_running:
            self._controller.stop()

    def recipients(self):
        return sorted(address for mail in self.received for address in mail.recipients)

    def _authenticate(self, server, session, envelope, mechanism, data):
        self.logins_tried.append(mechanism)
        given = (data.login.decode(), data.password.decode())
        return AuthResult(success=given == self._login, handled=False, auth_data=given[0])

    async def _scripted(self, command):
        return self.replies[command].pop(0) or await asyncio.Future()

    async def handle_EHLO(self, server, session, envelope, hostname, responses):
        session.host_name = hostname
        return [f"250-AUTH {self.mechanisms}" if line.startswith("250-AUTH") else line
                for line in responses]

    async def auth_NTLM(self, server, arguments):
        self.logins_tried.append("NTLM")
        return AuthResult(success=False, handled=False)

    async def handle_MAIL(self, server, session, envelope, address, options):
        if self.replies["MAIL"]:
            return await self._scripted("MAIL")
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.replies["RCPT"]:
            return await self._scripted("RCPT")
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        # A client that hangs up cancels this, and its mail is not kept.
        self.waiting += 1
        try:
            await asyncio.sleep(self.seconds_to_confirm)
            while not self.gate.is_set():
                await asyncio.sleep(0.01)
        finally:
            self.waiting -= 1
        if self.replies["DATA"]:
            return await self._scripted("DATA")
        self.received.append(Received(
            envelope.mail_from, envelope.rcpt_tos, envelope.content,
            email.message_from_bytes(envelope.content, policy=email.policy.default),
            server.transport.get_extra_info("ssl_object") is not None, session.auth_data))
        return "250 OK"
