#include <gmock/gmock.h>

#include <sstream>

#include "core/mail_address.hpp"
#include "mailer/backoff.hpp"
#include "mailer/encoding.hpp"
#include "mailer/message.hpp"
#include "mailer/refusal.hpp"

namespace tenure::mailer {
namespace {

using ::testing::HasSubstr;

Mail sample() {
  return {"m1",      "i1",  "bo@example.org", "t0k", 0,
          "project", "Web", "PROJECT.MEMBER", "Al",  "2030-01-08 10:00 UTC",
          ""};
}

std::string build(const Mail& mail) {
  return build_message(mail, {"Acme", "no-reply@example.com"}, "https://example.com/{id}/{token}",
                       86400)
      .value_or("");
}

TEST(MailMessage, IsComplete) {
  EXPECT_EQ(build(sample()),
            "Date: Fri, 02 Jan 1970 00:00:00 +0000\r\n"
            "From: Acme <no-reply@example.com>\r\n"
            "To: bo@example.org\r\n"
            "Subject: Invitation to the project \"Web\"\r\n"
            "Message-ID: <m1@example.com>\r\n"
            "Auto-Submitted: auto-generated\r\n"
            "MIME-Version: 1.0\r\n"
            "Content-Type: text/plain; charset=UTF-8\r\n"
            "Content-Transfer-Encoding: quoted-printable\r\n"
            "\r\n"
            "Al has invited you to join the project \"Web\" as PROJECT.MEMBER.\r\n"
            "\r\n"
            "To accept, open this link:\r\n"
            "\r\n"
            "https://example.com/i1/t0k\r\n"
            "\r\n"
            "The invitation is open until 2030-01-08 10:00 UTC. If you did not expect it=\r\n"
            ", you can ignore it.\r\n");
}

TEST(MailMessage, NamesNoInviterForSystem) {
  Mail mail = sample();
  mail.invited_by = "";
  mail.scope_type = "customer";
  EXPECT_THAT(build(mail), HasSubstr("\r\n\r\nYou are invited to join the organization \"Web\""));
}

TEST(MailMessage, KeepsNamesOnTheirLine) {
  Mail mail = sample();
  mail.scope_name = "W\r\nBcc: x@example.net";
  mail.invited_by = "A\n.\n";
  EXPECT_THAT(build(mail), HasSubstr("the project \"W  Bcc: x@example.net\"\r\nMessage-ID"));
  EXPECT_THAT(build(mail), HasSubstr("\r\n\r\nA .  has invited"));
}

TEST(MailMessage, HasShortAsciiLinesForLongNames) {
  Mail mail = sample();
  for (int i = 0; i < 250; ++i) mail.scope_name += "\U0001F600é";
  std::istringstream lines(build(mail));
  int count = 0;
  for (std::string line; std::getline(lines, line); ++count) {
    EXPECT_LE(line.size(), 77U) << line;
    EXPECT_THAT(line, ::testing::MatchesRegex("[ -~]*\r"));
  }
  EXPECT_GT(count, 100);
}

TEST(MailMessage, NeedsOnePlainRecipient) {
  for (const char* recipient :
       {"", "bo", "@example.org", "bo@", "a@b@example.org", "a@example.org,b@example.org",
        "a@example.org>\r\nRCPT TO:<b", "a@example.org\n", "Bo <bo@example.org>", "a b@example.org",
        ".a@example.org", "a..b@example.org", "a\u2028@example.org", "a\xff@example.org",
        "=?UTF-8?Q?a?=@example.org", "a@b\uFF20c.example", "a@\u0301b.example",
        "a@b\u3002\u3002c"}) {
    Mail mail = sample();
    mail.recipient = recipient;
    EXPECT_EQ(build(mail), "") << recipient;
  }
  EXPECT_EQ(deliverable_address("o'neil+tag@Mail.example.org"), "o'neil+tag@Mail.example.org");
  EXPECT_EQ(deliverable_address("jörg@Bücher.example"), "jörg@xn--bcher-kva.example");
  EXPECT_EQ(deliverable_address("a@straße.example"), "a@xn--strae-oqa.example");
  EXPECT_TRUE(deliverable_address(std::string(252, 'a') + "@b"));
  EXPECT_FALSE(deliverable_address(std::string(253, 'a') + "@b"));
  EXPECT_FALSE(deliverable_address(std::string(250, 'a') + "@ü"));
}

TEST(MailMessage, QuotesThePersonalMessage) {
  Mail mail = sample();
  mail.message = "Hi,\r\n\r\nsee you\rthere";
  EXPECT_THAT(build(mail),
              HasSubstr("MEMBER.\r\n\r\n> Hi,\r\n>\r\n> see you there\r\n\r\nTo accept"));
}

TEST(MailEncoding, FromLinesAreShort) {
  for (std::string name = "é"; name.size() < 150; name += 'a') {
    std::istringstream lines("From: " + named_address(name, "no-reply@mail.example.com") + "\r\n");
    for (std::string line; std::getline(lines, line);) EXPECT_LE(line.size(), 77U) << line;
  }
  EXPECT_EQ(named_address("é", "a@b"), "=?UTF-8?Q?=C3=A9?= <a@b>");
}

TEST(MailRefusal, OfTheRecipientIsPermanent) {
  for (const char* reply :
       {"550 5.1.1 <sender@example.org>: Recipient address rejected: User unknown in relay table",
        "550-5.1.1 No such account. 5.1.1 Check it", "556 5.1.10 null MX", "550 5.2.1 disabled",
        "553 5.1.3 bad syntax", "550 Unrouteable address", "551 moved",
        "553 mailbox name not allowed", "550"}) {
    EXPECT_TRUE(is_permanent(Stage::kRecipient, reply)) << reply;
    EXPECT_FALSE(is_permanent(Stage::kSetup, reply)) << reply;
  }
}

TEST(MailRefusal, OfTheSetupIsNotAtAnyStage) {
  for (const char* reply :
       {"553 5.7.1 <a@example.com>: Sender address rejected: not owned by user a",
        "554 5.7.1 <b@example.org>: Relay access denied", "550 5.1.0 Sender address rejected",
        "554 5.7.1 <b@example.org>: Recipient address rejected: Access denied",
        "504 5.5.2 <host>: Helo command rejected", "550 relay not permitted", "553 5.1.8 no domain",
        "550-Verification failed for <a@example.com> Sender verify failed", "530 log in",
        "554 Message rejected: Email address is not verified", "450 4.1.1 unknown user", ""}) {
    EXPECT_FALSE(is_permanent(Stage::kRecipient, reply)) << reply;
    EXPECT_FALSE(is_permanent(Stage::kMessage, reply)) << reply;
  }
}

TEST(MailRefusal, OfAnythingElseIsPermanentOnlyForTheMessage) {
  for (const char* reply : {"552 5.2.2 mailbox full", "552 too much", "554 no", "554 5.6.0 bad"}) {
    EXPECT_FALSE(is_permanent(Stage::kRecipient, reply)) << reply;
    EXPECT_TRUE(is_permanent(Stage::kMessage, reply)) << reply;
  }
}

TEST(MailMessage, FillsTheLinkOnce) {
  Mail mail = sample();
  mail.token = "a+/{id}";
  EXPECT_EQ(fill_link("x/{token}?i={id}&j={id}{other}", mail),
            "x/a%2B%2F%7Bid%7D?i=i1&j=i1{other}");
}

TEST(MailEncoding, Headers) {
  EXPECT_EQ(header_text("plain: text"), "plain: text");
  EXPECT_EQ(header_text("Zoë_ ?"), "=?UTF-8?Q?Zo=C3=AB=5F_=3F?=");
  EXPECT_EQ(header_text("=?x?="), "=?UTF-8?Q?=3D=3Fx=3F=3D?=");
  EXPECT_EQ(header_text(std::string(50, 'a') + "é"),
            "=?UTF-8?Q?" + std::string(50, 'a') + "?=\r\n =?UTF-8?Q?=C3=A9?=");
  EXPECT_EQ(display_name("a, <b>"), "=?UTF-8?Q?a=2C_=3Cb=3E?=");
  EXPECT_EQ(one_line("a\tb\u0085c\u2029d\xc3"), "a b c d\uFFFD");
}

TEST(MailEncoding, QuotedPrintable) {
  EXPECT_EQ(quoted_printable("a=é \nb \r"), "a=3D=C3=A9=20\r\nb =0D");
  EXPECT_EQ(quoted_printable(std::string(74, 'a') + "="), std::string(74, 'a') + "=\r\n=3D");
}

TEST(MailSender, IsAnAddressWithOrWithoutAName) {
  const auto parts = [](const char* text) {
    const Mailbox box = parse_mailbox(text).value_or(Mailbox{"none", "none"});
    return box.name + '|' + box.address;
  };
  EXPECT_EQ(parts(" a@example.com "), "|a@example.com");
  EXPECT_EQ(parts("\"Acme, Inc.\" <a@example.com>"), "Acme, Inc.|a@example.com");
  EXPECT_EQ(parts("Acme <a@example.com"), "none|none");
  EXPECT_EQ(parts("<>"), "none|none");
}

TEST(MailBackoff, DoublesUpToTheLongest) {
  const auto delay = [](int failures) {
    return backoff(std::chrono::seconds{30}, failures, std::chrono::hours{1}).count();
  };
  EXPECT_EQ(delay(0), 30);
  EXPECT_EQ(delay(3), 240);
  EXPECT_EQ(delay(7), 3600);
  EXPECT_EQ(delay(2000000000), 3600);
}

}  // namespace
}  // namespace tenure::mailer
