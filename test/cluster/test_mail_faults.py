"""The running mailer: notifications, signals, restarts and rivals."""
from harness import wait_until
from mail_office import Office, link_in, office_fixture  # noqa: F401


def hold_a_mail(office):
    """A mailer that has sent a mail and waits for the server's answer."""
    server = office.server()
    server.gate.clear()
    mailer = office.start(server)
    invitation = office.invite("bob@example.org")
    wait_until(lambda: server.waiting == 1, "the mail to arrive")
    return server, mailer, invitation


def test_the_notification_is_empty_and_comes_with_the_commit(office):
    listener, heard = office.db.connect(), []
    listener.add_notify_handler(lambda note: heard.append((note.channel, note.payload)))
    listener.execute("LISTEN tenure_outbox")
    with office.conn.transaction():
        office.invite("bob@example.org")
        assert listener.value("SELECT count(*) FROM tenure.outbox") == 0 and heard == []
    wait_until(lambda: listener.execute("SELECT") and heard, "the notification")
    assert heard == [("tenure_outbox", "")]


def test_waits_for_the_mail_server(office):
    server = office.server(start=False)
    mailer = office.start(server, "--retry-delay=1")
    office.invite("bob@example.org")
    wait_until(lambda: "deferred" in mailer.log(), "a failed attempt")
    server.start()
    office.wait_for_states("sent")
    assert server.recipients() == ["bob@example.org"]


def test_a_killed_mailer_loses_nothing(office):
    server, mailer, invitation = hold_a_mail(office)
    office.start(server)
    mailer.kill()
    mailer.wait()
    assert office.outbox("state, token") == [("queued", invitation[1])]
    server.gate.set()
    office.wait_for_states("sent")
    # The server may have kept the first copy as well.
    assert {link_in(mail) for mail in server.received} == {invitation}
    assert len({mail.message["Message-ID"] for mail in server.received}) == 1


def test_a_stop_finishes_the_mail_in_hand(office):
    server, mailer, _ = hold_a_mail(office)
    office.invite("carol@example.org")
    mailer.terminate()
    server.gate.set()
    assert mailer.wait(120) == 0
    assert office.outbox("state") == [("sent",), ("queued",)]


def test_cancelling_does_not_wait_for_the_mail_server(office):
    server, mailer, (id, _) = hold_a_mail(office)
    office.conn.execute("SET lock_timeout = '1ms'")
    office.conn.execute("SELECT tenure.cancel_invitation(%s)", [id])
    assert office.outbox("state, token") == [("withdrawn", None)]
    server.replies["DATA"] = ["451 later"]
    server.gate.set()
    wait_until(lambda: "451 later" in mailer.log(), "the answer")
    assert office.outbox("state, token, next_attempt") == [("withdrawn", None, None)]
    assert office.conn.value("SELECT count(*) FROM tenure_private.mail_queue") == 0


def test_a_project_is_erased_while_its_mail_is_on_the_way(office):
    server, mailer, _ = hold_a_mail(office)
    office.conn.execute("SET lock_timeout = '1ms'")
    office.conn.execute("SELECT tenure.delete_project('acme/web', soft => false)")
    server.gate.set()
    wait_until(lambda: "sent mail" in mailer.log() or mailer.poll(), "the answer")
    assert mailer.poll() is None and office.outbox() == []
    assert office.conn.value("SELECT count(*) FROM tenure_private.mail_queue") == 0


def test_two_mailers_send_each_mail_once(office):
    server = office.server()
    server.gate.clear()
    mailers = [office.start(server), office.start(server)]
    addresses = [f"user{number:02}@example.org" for number in range(40)]
    for address in addresses:
        office.invite(address)
    wait_until(lambda: server.waiting == 2, "each mailer to hold a mail")
    server.gate.set()
    office.wait_for_states(*["sent"] * 40)
    assert server.recipients() == addresses
    assert all("sent mail" in mailer.log() for mailer in mailers)


def test_outlives_the_database(new_cluster, tmp_path):
    cluster = new_cluster()
    office = Office(cluster.create_database(), tmp_path)
    try:
        server = office.server()
        cluster.stop()
        mailer = office.start(server, until="connecting again")
        cluster.start()
        office.conn = office.db.connect()
        office.invite("a@example.org")
        office.wait_for_states("sent")

        cluster.restart()
        office.conn = office.db.connect()
        server.gate.clear()
        office.invite("b@example.org")
        wait_until(lambda: server.waiting == 1, "the mail to arrive")
        cluster.kill()
        server.gate.set()
        cluster.start()
        office.conn = office.db.connect()
        office.wait_for_states("sent", "sent")
        # The second was delivered when that could not be recorded.
        assert server.recipients() == ["a@example.org", "b@example.org", "b@example.org"]
        mailer.terminate()
        assert mailer.wait(120) == 0
    finally:
        office.close()
        office.db.close()


def test_queued_mail_is_sent_from_a_restored_dump(office, cluster):
    server = office.server()
    invitation = office.invite("bob@example.org")
    restored = cluster.create_database(extension=False)
    restored.psql(input=office.db.run("pg_dump").stdout)
    office.once(server, PGDATABASE=restored.name)
    assert [link_in(mail) for mail in server.received] == [invitation]
    restored.drop()
