"""How a JWT finds its account: by its subject once they are bound, and by its name until then."""

import time

import pytest

from tests.harness.apis.accounts import NEW_TOKEN, update, who
from tests.harness.apis.synapse import AUTH, ask_for_mail, call, login, status, works
from tests.harness.client import ADMIN, bearer
from tests.harness.peers.oidc_issuer import AUDIENCE, Issuer
from tests.harness.sockets import bare_socket

ADDRESS = "ines@lab.test"
VERIFIED = {"email": ADDRESS, "email_verified": True}
CALLBACK = f"POST {AUTH}/openIdCallback"
UNBIND = "mutation($n: String!) { unbindUser(name: $n) { name } }"


@pytest.fixture
def server(start_server, issuer):
    return start_server(**issuer.settings, oidc_user_claim="email")


def why_refused(server, jwt):
    (error,) = server.send("{ me { name } }", jwt)["errors"]
    assert error["extensions"]["code"] == "UNAUTHENTICATED"
    return error["message"]


def traded(server, jwt):
    return call(server, CALLBACK, body={"id_token": jwt}).raise_for_status().json()["sessionToken"]


def test_a_bound_account_needs_no_name_claim_and_a_logout_token_still_signs_nobody_in(server, issuer):
    unnamed = [
        ({}, "lacks the claim email"),
        ({"email_verified": True}, "lacks the claim email"),
        ({"email": ADDRESS}, "neither email_verified nor xms_edov"),
        (VERIFIED | {"email": [ADDRESS]}, "email must be a string"),
        (VERIFIED | {"email": ""}, "email must be 1 to 255 characters"),
    ]
    for claims, cause in unnamed:
        assert cause in why_refused(server, issuer.jwt("u1", **claims))
    assert who(server, issuer.jwt("u1", **VERIFIED)) == ADDRESS
    for claims, _ in unnamed:
        jwt = issuer.jwt("u1", **claims)
        assert [who(server, jwt), who(server, traded(server, jwt))] == [ADDRESS] * 2
        assert not works(server, issuer.jwt("u2", **claims))

    events = {"http://schemas.openid.net/event/backchannel-logout": {}}
    for logout in issuer.jwt("u1", events=events), issuer.jwt("u1", header={"typ": "logout+jwt"}):
        assert "logout" in why_refused(server, logout)
        for place in "params", "data", "body":
            assert status(server, CALLBACK, **{place: {"id_token": logout}}) == 401


def test_an_access_token_without_aud_must_have_the_audience_as_its_client_id(start_server, issuer):
    server = start_server(**issuer.settings, oidc_user_claim="username")
    access = {"aud": None, "client_id": AUDIENCE, "token_use": "access", "username": "ines"}
    for change in [
        *({"client_id": value} for value in (None, "", "other", [AUDIENCE], AUDIENCE.upper())),
        *({"token_use": value} for value in (None, "id", "refresh", ["access"])),
        *({"aud": value} for value in ("other", "", [], False)),
    ]:
        assert "another audience" in why_refused(server, issuer.jwt("u1", **access | change)), change
    assert who(server, issuer.jwt("u1", **access)) == "ines"
    assert who(server, issuer.jwt("u1", token_use="id", **{"cognito:username": "ines"})) == "ines"
    assert who(server, issuer.jwt("u1", **access | {"aud": AUDIENCE, "client_id": "other"})) == "ines"


def test_xms_edov_verifies_the_claim_email_unless_email_verified_denies_it(server, start_server, issuer):
    for claims in [
        *({"xms_edov": value} for value in (False, "false", "0", 0, "", [True])),
        {"xms_edov": True, "email_verified": False},
    ]:
        assert not works(server, issuer.jwt("u1", email=ADDRESS, **claims)), claims
    for number, value in enumerate((True, "true", "1")):
        jwt = issuer.jwt(f"u{number}", email=f"u{number}@lab.test", xms_edov=value)
        assert server.field("{ me { email } }", jwt) == {"email": f"u{number}@lab.test"}
    by_other_claim = start_server(**issuer.settings, oidc_user_claim="other_mail")
    assert not works(by_other_claim, issuer.jwt("u9", email="eve@lab.test", other_mail=ADDRESS, xms_edov=True))


def test_an_administrator_unbinds_an_account_and_one_new_subject_takes_it_over(server, issuer):
    old, new = (issuer.jwt(sub, iat=int(time.time()) - 60, **VERIFIED) for sub in ("old", "new"))
    assert who(server, old) == ADDRESS
    server.group("Divers", [ADDRESS])
    assert "not bound to this JWT's subject" in why_refused(server, new)
    for token, name, code in [
        (None, ADDRESS, "UNAUTHENTICATED"),
        (old, ADDRESS, "FORBIDDEN"),
        (server.user("omar"), "nobody", "FORBIDDEN"),
        (ADMIN, "nobody", "NOT_FOUND"),
        (ADMIN, " ", "INVALID"),
    ]:
        assert server.refusal(UNBIND, token, n=name) == code
    for _ in range(2):
        assert server.field(UNBIND, n=ADDRESS.upper()) == {"name": ADDRESS}

    assert ask_for_mail(server, ADDRESS).status_code == 404
    assert not works(server, issuer.jwt("eve", email=ADDRESS))
    update(server, ADDRESS, disabled=True)
    assert not works(server, new)
    update(server, ADDRESS, disabled=False)
    assert who(server, traded(server, new)) == ADDRESS
    assert server.field("{ me { groups { items { name } } } }", new)["groups"]["items"] == [{"name": "Divers"}]
    for sub in "old", "third":
        assert not works(server, issuer.jwt(sub, iat=time.time() + 1, **VERIFIED))

    history = server.field("query($n: String) { history(params: {objectId: $n}) { items { after } } }", n=ADDRESS)
    states = [event["after"] for event in history["items"]]
    assert [state["oidcIssuer"] for state in states if "oidcIssuer" in state] == [issuer.url, None, issuer.url]
    assert not any("signedOutEverywhere" in state for state in states)


def test_unbinding_ends_all_that_the_old_subject_holds_at_every_gateway(server, start_server, issuer):
    other = start_server(**issuer.settings, oidc_user_claim="email")
    old = issuer.jwt("old", **VERIFIED)
    made = server.field(NEW_TOKEN, old)["secret"]
    update(server, ADDRESS, acceptedTerms=True, password="one of her own")
    session = traded(server, old)
    theirs = [old, issuer.jwt("old"), issuer.jwt("old", iat=int(time.time()), **VERIFIED), session, made]
    theirs.append(server.field(NEW_TOKEN, session)["secret"])
    others = [server.field(NEW_TOKEN, u=ADDRESS)["secret"], login(server, ADDRESS, "one of her own")]
    assert status(server, f"POST {AUTH}/resourceAccess/lab", ADMIN, {"userName": ADDRESS}) == 201
    proof = call(server, f"POST {AUTH}/resourceSession/lab", old).json()["resourceAccessToken"]
    assert all(works(other, token) for token in theirs)

    with bare_socket(other) as socket:
        socket.send(type="connection_init", payload=bearer(old))
        assert socket.receive() == {"type": "connection_ack"}
        socket.subscribe("subscription { events { revision } }")
        server.graphql(UNBIND, n=ADDRESS)
        assert "UNAUTHENTICATED" in str(socket.receive())
    assert not any(works(other, token) for token in theirs)
    assert status(other, f"GET {AUTH}/resourceSession/{proof}", ADMIN) == 401
    assert all(works(other, token) for token in others)
    assert who(other, issuer.jwt("new", **VERIFIED)) == ADDRESS
    assert not any(works(other, token) for token in theirs)


def test_the_old_subject_binds_again_only_with_a_jwt_issued_after_the_unbinding(server, issuer):
    earlier = issuer.jwt("old", iat=int(time.time()) - 60, **VERIFIED)
    assert works(server, earlier)
    server.graphql(UNBIND, n=ADDRESS)
    assert "unbound" in why_refused(server, earlier)
    server.clock.advance(seconds=2)
    assert who(server, issuer.jwt("old", iat=int(server.clock().timestamp()), **VERIFIED)) == ADDRESS
    assert not works(server, earlier)


def test_unbinding_opens_no_account_that_the_settings_keep_closed(start_server, issuer):
    server = start_server(**issuer.settings, oidc_user_claim="login", oidc_adopt_administrators=False)
    server.user("omar")
    server.graphql(UNBIND, n="omar")
    assert not works(server, issuer.jwt("u0", login="omar"))

    assert works(server, issuer.jwt("old", login="ines"))
    update(server, "ines", email=ADDRESS, isAdmin=True)
    server.graphql(UNBIND, n="ines")
    assert "GRANTGRAPH_OIDC_ADOPT_ADMINISTRATORS" in why_refused(server, issuer.jwt("new", login="ines"))
    update(server, "ines", isAdmin=False)
    assert not works(server, issuer.jwt("eve", login=ADDRESS))
    with Issuer() as another:
        assert who(start_server(**another.settings, oidc_user_claim="login"), another.jwt(login="Ines")) == "ines"


def test_an_account_that_was_adopted_by_its_verified_address_is_bound_anew_by_it(server, start_server, issuer):
    server.user("ines", email=ADDRESS)
    adopting = start_server(**issuer.settings, oidc_user_claim="email", oidc_adopt_accounts=True)
    assert who(adopting, issuer.jwt("old", **VERIFIED)) == "ines"
    server.graphql(UNBIND, n="ines")
    assert who(server, issuer.jwt("new", **VERIFIED)) == "ines"


def test_every_former_subject_is_remembered_and_a_sign_out_outlasts_an_unbinding(server, issuer):
    first, second, third = (issuer.jwt(sub, iat=int(time.time()) - 60, **VERIFIED) for sub in ("s1", "s2", "s3"))
    for jwt in first, second:
        assert who(server, jwt) == ADDRESS
        server.graphql(UNBIND, n=ADDRESS)
    assert ["unbound" in why_refused(server, jwt) for jwt in (first, second)] == [True, True]

    server.graphql("mutation($n: String!) { signOutEverywhere(user: $n) }", n=ADDRESS)
    assert "signed out" in why_refused(server, third)
    server.clock.advance(seconds=2)
    assert who(server, issuer.jwt("s4", iat=int(server.clock().timestamp()), **VERIFIED)) == ADDRESS
    assert not works(server, issuer.jwt("s4", iat=int(time.time()) - 60))
