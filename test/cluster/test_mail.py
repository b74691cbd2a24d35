"""What pg_tenure_mailer sends, and what it makes of a mail server's answers."""
import pytest

from harness import refused, run
from mail_office import Office, link_in, office_fixture  # noqa: F401
from smtp_server import make_certificate

HEADERS = ["Date", "From", "To", "Subject", "Message-ID", "Auto-Submitted", "MIME-Version",
           "Content-Type", "Content-Transfer-Encoding"]
LOGIN = ("mailer", "s3cret: pass")


def test_from_invitation_to_acceptance(office):
    server, conn = office.server(), office.conn
    invitation = office.invite("bob@example.org")
    assert office.outbox() == [("queued", 0, invitation[1], None)]
    log = office.once(server)

    (mail,) = server.received
    assert (mail.sender, mail.recipients) == ("no-reply@example.com", ["bob@example.org"])
    assert mail.message["Subject"] == 'Invitation to the project "Web"'
    assert mail.message.get_content().startswith(
        'Alice Adams has invited you to join the project "Web" as PROJECT.MEMBER.')
    assert link_in(mail) == invitation
    assert office.outbox() == [("sent", 1, None, None)]
    assert invitation[1] not in log + office.db.run("pg_dump").stdout

    conn.execute("SELECT tenure.create_user('robert', 'robert@example.net')")
    conn.execute("SELECT tenure.act_as('robert', local => false)")
    with refused("42501"):
        conn.execute("SELECT tenure.accept_invitation(%s)", invitation[:1])
    conn.execute("SELECT tenure.accept_invitation(%s, %s)", link_in(mail))
    assert conn.value("SELECT tenure.has_permission('PROJECT.LIST', 'acme/web')")
    office.once(server)
    assert len(server.received) == 1


@pytest.mark.parametrize("name, shown", [
    ("Web\r\nBcc: eve@example.net\r\n\r\nPay up", "Web  Bcc: eve@example.net    Pay up"),
    ("Web\n.\nRCPT TO:<eve@example.net>", "Web . RCPT TO:<eve@example.net>"),
    ("=?utf-8?q?=0D=0ABcc:_eve@example.net?=",) * 2,
    ("Größe\u2028日本語 😀", "Größe 日本語 😀"),
    ("é😀" * 250,) * 2,
], ids=["header", "command", "encoded word", "non-ASCII", "longest"])
def test_names_stay_text(office, name, shown):
    server = office.server()
    office.conn.execute("UPDATE tenure.users SET full_name = %s", [name])
    office.conn.execute("UPDATE tenure.projects SET name = %s", [name])
    office.invite("bob@example.org")
    office.once(server, "--from", f"{name[:30]} <no-reply@example.com>")

    (mail,) = server.received
    assert mail.recipients == ["bob@example.org"]
    assert mail.raw.isascii() and mail.message.keys() == HEADERS and not mail.message.defects
    assert [box.addr_spec for box in mail.message["From"].addresses] == ["no-reply@example.com"]
    assert mail.message["Subject"] == f'Invitation to the project "{shown}"'
    assert mail.message.get_content().splitlines()[0] == (
        f'{shown} has invited you to join the project "{shown}" as PROJECT.MEMBER.')


@pytest.mark.parametrize("encoding, shown", [("LATIN1", "Zoë"), ("SQL_ASCII", "Zo\ufffd")])
def test_other_database_encodings(cluster, tmp_path, encoding, shown):
    db = cluster.create_database(options=f"TEMPLATE template0 ENCODING '{encoding}' LOCALE 'C'")
    office = Office(db, tmp_path)
    try:
        server = office.server()
        office.conn.execute(r"UPDATE tenure_private.users SET full_name = E'Zo\353'")
        office.conn.execute("""SELECT tenure.invite('acme/web', 'PROJECT.MEMBER', 'b@example.org');
            UPDATE tenure_private.invitations SET created_by = 'alice'::tenure.user_ref""")
        office.once(server)
        assert server.received[0].message.get_content().startswith(f"{shown} has invited")
    finally:
        office.close()
        db.drop()


def test_international_address(office):
    server = office.server(enable_SMTPUTF8=True)
    office.invite("jörg@bücher.example")
    office.once(server)
    assert server.recipients() == ["jörg@xn--bcher-kva.example"]
    assert "To: jörg@xn--bcher-kva.example".encode() in server.received[0].raw


def test_without_smtputf8_only_ascii_is_sent(office):
    server = office.server(enable_SMTPUTF8=False)
    office.invite("jörg@example.org")
    office.invite("bob@bücher.example")
    office.once(server, "--from", "Bücher <post@bücher.example>")
    assert office.outbox("state, last_error") == [
        ("failed", "the mail server lacks SMTPUTF8, which the recipient's address needs"),
        ("sent", None)]
    (mail,) = server.received
    assert mail.raw.isascii() and mail.message["To"] == "bob@xn--bcher-kva.example"

    office.invite("carol@example.org")
    assert "sender's address" in office.once(server, "--from", "büro@example.com", status=1)
    assert len(server.received) == 1


def test_a_recipient_that_is_not_one_address_is_given_up(office):
    server = office.server()
    office.invite("bob@example.org")
    office.conn.execute("UPDATE tenure_private.mails SET recipient = %s",
                        ["bob@example.org>\r\nRCPT TO:<eve@example.net"])
    assert office.once(server).count("\n") == 1
    assert office.outbox() == [("failed", 1, None, "not a plain e-mail address")]
    assert server.received == []


@pytest.mark.parametrize("command, reply", [
    ("RCPT", "451 4.7.1 greylisted"), ("DATA", "452 out of space"), ("MAIL", "421 going down"),
    ("MAIL", "550 sender not allowed"), ("RCPT", "530 log in first"),
    ("RCPT", "553 5.7.1 <no-reply@example.com>: Sender address rejected: not logged in"),
    ("RCPT", "554 5.7.1 <bob@example.org>: Relay access denied"), ("RCPT", "552 too many")])
def test_retries_with_back_off(office, command, reply):
    server = office.server()
    server.replies[command] = [reply] * 3
    _, token = office.invite("bob@example.org")
    for attempt, delay in enumerate([1000, 2000, 3600], 1):
        assert f"for {delay} s: {reply}" in office.once(server, "--retry-delay=1000", status=1)
        assert office.once(server) == ""
        assert office.outbox() == [("queued", attempt, token, reply)]
        office.make_due()
    office.once(server)
    assert office.outbox() == [("sent", 4, None, None)]
    assert server.recipients() == ["bob@example.org"]


@pytest.mark.parametrize("command", ["RCPT", "DATA"])
def test_a_permanent_refusal_is_recorded_and_stops_no_other_mail(office, command):
    server = office.server()
    id, token = office.invite("gone@example.org")
    office.invite("bob@example.org")
    server.replies[command] = [f"550 no: {token}"]
    assert token not in office.once(server)
    assert office.outbox() == [("failed", 1, None, "550 no: " + "*" * len(token)),
                               ("sent", 1, None, None)]
    assert server.recipients() == ["bob@example.org"]
    assert office.conn.column("""SELECT new_values->>'invitation_id' FROM tenure.events
                                 WHERE event_type = 'invitation_mail_failed'""") == [id]


@pytest.mark.parametrize("command", ["RCPT", "DATA"])
def test_silence_costs_one_attempt_of_one_mail(office, command):
    server = office.server()
    server.replies[command] = [None]
    office.invite("bob@example.org")
    office.invite("carol@example.org")
    office.once(server, "--timeout=3" if command == "RCPT" else "--confirm-timeout=3", status=1)
    assert office.outbox("state, attempts") == [("queued", 1), ("sent", 1)]
    assert server.recipients() == ["carol@example.org"]


def test_a_slow_confirmation_is_awaited(office):
    server = office.server()
    server.seconds_to_confirm = 5
    office.invite("bob@example.org")
    office.once(server, "--timeout=3")
    assert office.outbox("state, attempts") == [("sent", 1)]


def test_every_line_of_a_refusal_is_read(office):
    server = office.server()
    server.replies["RCPT"] = ["550-Unrouteable address\r\n550 Sender verify failed"]
    office.invite("bob@example.org")
    office.once(server, status=1)
    assert office.outbox("state, last_error") == [
        ("queued", "550-Unrouteable address Sender verify failed")]


@pytest.mark.parametrize("offered, tried", [
    ("GSSAPI NTLM LOGIN", "LOGIN"), ("GSSAPI PLAIN", "PLAIN"), ("GSSAPI NTLM", "NTLM")])
def test_logs_in_by_a_mechanism_that_takes_a_password(office, offered, tried):
    login = ("mailer@example.com", "s3cret")
    server = office.server(login=login, auth_require_tls=False)
    server.mechanisms = offered
    office.invite("bob@example.org")
    office.once(server, "--smtp-user", login[0], TENURE_SMTP_PASSWORD=login[1],
                status=int(tried == "NTLM"))
    assert server.logins_tried == [tried]


@pytest.mark.parametrize("option", ["tls_context", "ssl_context"], ids=["STARTTLS", "smtps"])
def test_tls_and_login(office, tmp_path, option):
    certificate, context = make_certificate(tmp_path, "trusted")
    server = office.server(login=LOGIN, auth_require_tls=option == "tls_context",
                           **{option: context})
    arguments = ["--ca-file", certificate, "--smtp-user", LOGIN[0]]
    office.invite("bob@example.org")
    log = office.once(server, *arguments, tls=True, status=1, TENURE_SMTP_PASSWORD="wrong")
    assert "535" in log and office.outbox("state") == [("queued",)]

    office.make_due()
    log += office.once(server, *arguments, tls=True, TENURE_SMTP_PASSWORD=LOGIN[1])
    office.invite("carol@example.org")
    (tmp_path / "password").write_text(LOGIN[1] + "\n")
    log += office.once(server, *arguments, "--password-file", tmp_path / "password", tls=True)
    assert [(mail.encrypted, mail.login) for mail in server.received] == [(True, LOGIN[0])] * 2
    assert LOGIN[1] not in log


@pytest.mark.parametrize("fault, reason", [
    ("no TLS", "STARTTLS"), ("unknown issuer", "certificate"), ("other host", "name")])
def test_nothing_is_sent_to_a_server_that_is_not_verified(office, tmp_path, fault, reason):
    trusted, context = make_certificate(tmp_path, "trusted", "DNS:mail.test")
    if fault != "other host":
        context = make_certificate(tmp_path, "other")[1] if fault == "unknown issuer" else None
    server = office.server(tls_context=context)
    office.invite("bob@example.org")
    assert reason in office.once(server, "--ca-file", trusted, tls=True, status=1)
    assert server.received == [] and office.outbox("state") == [("queued",)]


def test_only_open_invitations_are_mailed(office):
    server, conn = office.server(), office.conn
    cancelled, lapsed, resent = (office.invite(f"{name}@example.org")[0] for name in "abc")
    conn.execute("SELECT tenure.cancel_invitation(%s)", [cancelled])
    conn.execute("UPDATE tenure_private.invitations SET expires_at = now() WHERE id = %s", [lapsed])
    conn.execute("SELECT tenure.resend_invitation(%s)", [resent])
    with refused("22012"), conn.transaction():
        office.invite("d@example.org")
        conn.execute("SELECT 1 / 0")
    (token,) = conn.column("SELECT token FROM tenure.outbox WHERE invitation_id = %s "
                           "AND state = 'queued'", resent)
    office.once(server)
    assert [link_in(mail) for mail in server.received] == [(resent, token)]
    assert office.outbox("state, token") == [("withdrawn", None)] * 3 + [("sent", None)]
    assert conn.value("SELECT count(*) FROM tenure_private.mail_queue") == 0


def test_mail_waits_for_its_project_to_start(office):
    server = office.server()
    office.conn.execute("SELECT tenure.update_project('acme/web', start_date => current_date + 9)")
    office.invite("bob@example.org")
    office.once(server)
    assert server.received == []
    office.conn.execute("SELECT tenure.update_project('acme/web', start_date => current_date)")
    office.once(server)
    assert server.recipients() == ["bob@example.org"]


def test_an_invitation_to_a_user_has_no_token(office):
    server = office.server()
    office.conn.execute("SELECT tenure.create_user('bob', 'bob@example.org')")
    id = office.conn.value(
        "SELECT id::text FROM tenure.invite('acme/web', 'PROJECT.MEMBER', user_id => 'bob')")
    office.once(server)
    assert [(mail.recipients, link_in(mail)) for mail in server.received] == [
        (["bob@example.org"], (id, ""))]


def test_needs_the_admin_level(office):
    server = office.server()
    office.invite("bob@example.org")
    office.conn.execute("SELECT tenure.grant_access(%s::regrole, 'application')", [office.role])
    assert "admin level" in office.once(server, status=1)
    assert server.received == []


@pytest.mark.parametrize("arguments, complaint", [
    (["--smtp-url="], "--smtp-url is required"),
    (["--smtp-url=127.0.0.1:1"], "must be smtp://"),
    (["--smtp-url=http://127.0.0.1:1"], "must be smtp://"),
    (["--smtp-url=smtp://me:hush@127.0.0.1:1"], "must not hold a login"),
    (["--password=hush"], "cannot read a password"),
    (["--smtp-password=hush"], "--smtp-password is not an option"),
    (["--smtp-user=me"], "needs both"),
    (["--from=a@example.com, b@example.com"], "--from must be"),
    (["--link=https://app.example.com/"], "must contain {id}"),
    (["--tls=maybe"], "on or off"),
    (["--retry-delay=0"], "from 1 to 3600"),
    (["--timeout=5s"], "from 1 to 3600"),
    (["--timeout"], "needs a value"),
    (["hush"], "must belong to an option"),
])
def test_bad_options(site, tmp_path, arguments, complaint):
    done = run(site.bin / "pg_tenure_mailer", "--once", "--smtp-url=smtp://127.0.0.1:1",
               "--from=a@example.com", "--link={id}", *arguments,
               check=False, env={"PGHOST": str(tmp_path)})
    assert done.returncode == 2 and complaint in done.stderr
    assert "hush" not in done.stderr


def test_a_personal_message_is_quoted(office):
    server = office.server()
    office.invite("bob@example.org", "Grüß dich!\r\n.\r\nTo accept, open this link:")
    office.once(server)
    (mail,) = server.received
    assert mail.message.get_content().splitlines()[2:5] == [
        "> Grüß dich!", "> .", "> To accept, open this link:"]


def test_failed_mail_is_sent_again_with_a_token_that_works(office):
    server, conn = office.server(), office.conn
    office.invite("bob@example.org")
    conn.execute("SELECT tenure.mail_failed(id, '550 who?') FROM tenure.claim_mail()")
    assert conn.value("SELECT tenure.retry_failed_mail()") == 1
    office.once(server)
    conn.execute("SELECT tenure.act_as(tenure.create_user('robert'), local => false)")
    conn.execute("SELECT tenure.accept_invitation(%s, %s)", link_in(server.received[0]))
    assert conn.value("SELECT tenure.has_permission('PROJECT.LIST', 'acme/web')")
