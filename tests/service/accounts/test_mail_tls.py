"""Password mail over STARTTLS and smtps, from the request to the new password."""

import ssl
from contextlib import contextmanager

import pytest
from aiosmtpd.smtp import AuthResult

from tests.harness.apis.synapse import ask_for_mail, login, set_password, token_in
from tests.harness.peers.certificates import Authority
from tests.harness.postgres import free_port
from tests.service.accounts.test_mail import smtp_server

pytestmark = pytest.mark.filterwarnings("ignore:Requiring AUTH", "ignore:Session.login_data")


@pytest.fixture
def database():
    return "sqlite"


@pytest.fixture
def authority(tmp_path, monkeypatch):
    trusted = Authority(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(trusted.root))
    return trusted


@pytest.fixture(params=["smtp", "smtps"])
def scheme(request):
    return request.param


@pytest.fixture
def mailing(start_server):
    """Answers a gateway, its mail server's inbox, and the sign-ins there, each with whether it was encrypted."""

    @contextmanager
    def start(scheme, certificate, credentials="post%40lab:hush%3A%5B%2F%5D@", **options):
        port, sign_ins = free_port(), []

        def check(server, _session, _envelope, _mechanism, given):
            password = given.password.decode()
            sign_ins.append((given.login.decode(), password, bool(server.transport.get_extra_info("ssl_object"))))
            return AuthResult(success=password.startswith("hush"), handled=False)

        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            options["ssl_context" if scheme == "smtps" else "tls_context"] = context
        gateway = start_server(smtp_url=f"{scheme}://{credentials}127.0.0.1:{port}")
        gateway.user("ines", email="ines@lab.test")
        with smtp_server(port, authenticator=check, auth_require_tls=False, **options) as inbox:
            yield gateway, inbox, sign_ins

    return start


@pytest.mark.parametrize(("escaped", "password"), [("hush%3A%5B%2F%5D", "hush:[/]"), ("hush%C3%A9", "hushé")])
def test_mail_and_credentials_go_encrypted_and_the_link_works(mailing, authority, scheme, escaped, password):
    certificate = authority.issue("mail.test", "127.0.0.1")
    with mailing(scheme, certificate, f"post%40lab:{escaped}@", auth_required=True) as (gateway, inbox, sign_ins):
        assert ask_for_mail(gateway, "ines").status_code == 204

    assert sign_ins == [("post@lab", password, True)]
    assert [envelope.rcpt_tos for envelope in inbox.envelopes] == [["ines@lab.test"]]
    assert set_password(gateway, token_in(inbox.latest()), "from the mail") == 204
    assert login(gateway, "ines", "from the mail")


def test_starttls_is_used_without_credentials_too(mailing, authority):
    with mailing("smtp", authority.issue("mail.test", "127.0.0.1"), "", require_starttls=True) as (gateway, inbox, _):
        assert ask_for_mail(gateway, "ines").status_code == 204

    assert token_in(inbox.latest())


@pytest.mark.parametrize("cause", ["unable to get local issuer", "IP address mismatch"])
def test_a_server_with_a_bad_certificate_gets_no_password_and_no_mail(
    mailing, authority, scheme, cause, tmp_path, caplog
):
    stranger = Authority(tmp_path, "stranger").issue("stranger.test", "127.0.0.1")
    certificate = stranger if "issuer" in cause else authority.issue("elsewhere.test")
    with mailing(scheme, certificate) as (gateway, inbox, sign_ins):
        assert ask_for_mail(gateway, "ines").status_code == 503

    assert (sign_ins, inbox.envelopes) == ([], [])
    assert cause in caplog.text


def test_a_wrong_password_is_reported_and_not_logged(mailing, authority, scheme, caplog):
    with mailing(scheme, authority.issue("mail.test", "127.0.0.1"), "post:mistaken@") as (gateway, inbox, _):
        reply = ask_for_mail(gateway, "ines")

    assert (reply.status_code, inbox.envelopes) == (503, [])
    assert "SMTPAuthenticationError" in caplog.text
    assert "mistaken" not in caplog.text + reply.text


def test_another_machine_without_starttls_gets_no_password(mailing, monkeypatch, caplog):
    monkeypatch.setattr("grantgraph.service.accounts.mail.is_loopback", lambda _: False)
    with mailing("smtp", None) as (gateway, inbox, sign_ins):
        assert ask_for_mail(gateway, "ines").status_code == 503

    assert (sign_ins, inbox.envelopes) == ([], [])
    assert "STARTTLS" in caplog.text
