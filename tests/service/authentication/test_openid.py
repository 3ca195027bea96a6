"""Signing in with the JWTs of an OpenID Connect issuer."""

import asyncio
import base64
import hmac
import json
import time

import pytest

from grantgraph.access.errors import Unavailable
from tests.harness.apis.accounts import NEW_TOKEN, update, who
from tests.harness.apis.synapse import AUTH, CHALLENGE, call, set_password, status, works
from tests.harness.client import bearer
from tests.harness.peers.oidc_issuer import AUDIENCE, Issuer, new_key

CALLBACK = f"POST {AUTH}/openIdCallback"
ME = "{ me { name } }"


@pytest.fixture
def server(start_server, issuer):
    return start_server(**issuer.settings)


def encoded(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def names(server):
    return [user["name"] for user in server.field("{ users { items { name } } }")["items"]]


def test_a_jwt_gets_a_plain_account_at_its_first_use_and_works_at_the_other_apis(server, issuer):
    jwt = issuer.jwt("Ines", email="ines@lab.test", isAdmin=True)
    assert server.field("{ me { name email isAdmin } }", jwt) == {"name": "Ines", "email": None, "isAdmin": False}
    assert status(server, f"GET {AUTH}/user", jwt) == 403
    update(server, "ines", acceptedTerms=True)
    assert status(server, f"GET {AUTH}/user", headers=bearer(jwt)) == 200
    cmr = [server.http.get("/acls", headers={"Echo-Token": one}).status_code for one in (jwt, issuer.jwt(aud="other"))]
    assert cmr == [200, 401]
    assert issuer.requests == ["/realm/.well-known/openid-configuration", "/keys"]

    child = server.field(NEW_TOKEN, jwt)["secret"]
    update(server, "ines", disabled=True)
    assert not works(server, jwt)
    update(server, "ines", disabled=False)
    assert works(server, child)
    server.clock.advance(hours=2)
    assert [works(server, token) for token in (jwt, child)] == [False, False]


def test_every_claim_is_checked(server, issuer):
    now = time.time()
    for claims in [
        *({"iss": value} for value in (None, f"{issuer.url}/", [issuer.url])),
        *({"aud": value} for value in (None, [], ["other"], f"{AUDIENCE}-2", {AUDIENCE: 1})),
        *({"exp": value} for value in (None, now - 1, str(now + 600), True, 1e300)),
        *({"nbf": value} for value in (now + 600, "0")),
        *({"sub": value} for value in (None, "", 7, "guest", "PUBLIC", "g:team", "a\x00", "a\nb", "n" * 300, "ADMIN")),
    ]:
        assert server.refusal(ME, issuer.jwt(**claims)) == "UNAUTHENTICATED", claims
    assert names(server) == ["admin"]
    assert works(server, issuer.jwt(aud=["other", AUDIENCE], nbf=now))


def test_only_the_issuers_asymmetric_keys_can_sign(server, issuer):
    rsa, edwards, stranger = new_key("rsa", "RSA", 2048), new_key("edwards", "OKP", "Ed25519"), new_key("first")
    issuer.keys += [rsa, edwards]
    for key, alg in [(rsa, "RS256"), (rsa, "PS384"), (edwards, "Ed25519")]:
        assert works(server, issuer.jwt(key=key, alg=alg)), alg
    assert works(server, issuer.jwt(header={"x5c": ["A" * 2000]}))

    header, payload, signature = issuer.jwt("omar").split(".")

    def unsigned(alg):
        return f"{encoded(json.dumps({'alg': alg, 'kid': 'rsa'}).encode())}.{payload}"

    for forged in [
        *(f"{unsigned(alg)}." for alg in ("none", "None", "RS256", None, ["RS256"])),
        f"{unsigned('HS256')}.{encoded(hmac.digest(rsa.as_pem(private=False), unsigned('HS256').encode(), 'sha256'))}",
        f"{header}.{issuer.jwt('eve').split('.')[1]}.{signature}",
        issuer.jwt("omar", stranger, header={"jwk": stranger.as_dict(private=False)}),
        *(f"{encoded(odd)}.{payload}.{signature}" for odd in (b"[]", b'"alg"', b"{}", b"\xff", b"[" * 5000)),
        "..",
        "not.a.jwt",
    ]:
        assert server.refusal(ME, forged) == "UNAUTHENTICATED", forged
    assert names(server) == ["admin", "ines"]


def test_a_new_key_works_at_once_and_a_withdrawn_one_stops_within_five_minutes(server, issuer):
    old = issuer.jwt()
    assert works(server, old)
    assert not any(works(server, issuer.jwt(key=new_key("first"))) for _ in range(10))
    issuer.keys.insert(0, new_key("second"))
    assert [works(server, jwt) for jwt in (issuer.jwt(), old)] == [True, True]
    issuer.keys.pop()
    server.clock.advance(minutes=5)
    assert [works(server, jwt) for jwt in (old, issuer.jwt())] == [False, True]

    issuer.requests.clear()
    assert not any(works(server, issuer.jwt(key=new_key(f"made up {number}"))) for number in range(20))
    assert issuer.requests.count("/keys") == 5


def test_known_keys_outlast_the_issuer_by_an_hour(server, issuer):
    jwt = issuer.jwt()
    assert works(server, jwt)
    issuer.stop()
    server.clock.advance(minutes=50)
    assert works(server, jwt)
    server.clock.advance(minutes=10)
    assert server.refusal(ME, jwt) == "UNAVAILABLE"
    assert status(server, CALLBACK, body={"id_token": jwt}) == 503
    assert names(server) == ["admin", "ines"]


def test_a_faulty_issuer_signs_nobody_in_and_is_asked_once_for_all_who_wait(server, issuer, caplog):
    sound = issuer.described
    for described in ([], sound | {"issuer": f"{issuer.url}-2"}, sound | {"jwks_uri": "keys.json"}):
        issuer.described = described
        assert server.refusal(ME, issuer.jwt()) == "UNAVAILABLE"
    assert "GRANTGRAPH_OIDC_ISSUER" in caplog.text

    async def together():
        waiting = [server.gateway.issuer.verify(issuer.jwt(), server.clock()) for _ in range(4)]
        return await asyncio.gather(*waiting, return_exceptions=True)

    issuer.described, issuer.status, issuer.requests = sound, 500, []
    assert [type(result) for result in server.run(together())] == [Unavailable] * 4
    assert len(issuer.requests) == 1
    issuer.status = 200
    assert works(server, issuer.jwt())


def test_an_address_claim_must_be_verified_and_the_account_then_follows_the_subject(start_server, issuer):
    server = start_server(**issuer.settings, oidc_user_claim="email")
    for verified in (None, False, "false", 1):
        assert not works(server, issuer.jwt("u1", email="ines@lab.test", email_verified=verified))
    assert not works(server, issuer.jwt("u1", email_verified=True))
    for address in ("ines@lab.test", "renamed@lab.test"):
        me = server.field("{ me { name email } }", issuer.jwt("u1", email=address, email_verified=True))
        assert me == {"name": "ines@lab.test", "email": "ines@lab.test"}
    assert not works(server, issuer.jwt("u2", email="ines@lab.test", email_verified=True))


def test_an_existing_account_is_adopted_only_if_a_setting_allows_it_and_only_once(server, start_server, issuer):
    server.user("Ines", email="ines@lab.test")
    for name in ("ines", "ines@lab.test"):
        assert not works(server, issuer.jwt(name))
        assert status(server, CALLBACK, body={"id_token": issuer.jwt(name)}) == 401
    adopting = start_server(**issuer.settings, oidc_adopt_accounts=True)
    assert [who(gateway, issuer.jwt("ines")) for gateway in (adopting, server)] == ["Ines", "Ines"]
    assert not works(adopting, issuer.jwt("INES"))
    with Issuer() as another:
        assert not works(start_server(**another.settings, oidc_adopt_accounts=True), another.jwt("ines"))


def test_the_callback_trades_a_jwt_for_a_session_and_makes_no_account(server, start_server, issuer):
    sent = {"id_token": issuer.jwt()}
    assert [status(server, CALLBACK, body=body) for body in (sent, None, {}, {"id_token": "a.b.c"})] == [401] * 4
    assert names(server) == ["admin"]
    assert works(server, sent["id_token"])
    for place in ("params", "data", "body"):
        reply = call(server, CALLBACK, "stale", **{place: sent})
        session = reply.json()["sessionToken"]
        assert (reply.status_code, reply.json()["acceptsTermsOfUse"], who(server, session)) == (200, False, "ines")
    assert set_password(server, session, "a way round the issuer") == 401
    assert status(server, f"DELETE {AUTH}/session", session) == 204
    assert not works(server, session)

    without = start_server()
    assert status(without, CALLBACK, body=sent) == 401
    assert status(without, f"GET {AUTH}/user", sent["id_token"]) == CHALLENGE
