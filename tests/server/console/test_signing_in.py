import pytest
from playwright.sync_api import expect

from tests.harness.client import ADMIN, password_of
from tests.harness.peers.browsers import watched_page
from tests.harness.peers.oidc_issuer import Issuer
from tests.server.console.helpers import field, follow, panel, press, sign_in

pytestmark = pytest.mark.browser
ME = "{ me { name } }"


def stored_token(page):
    return page.evaluate("sessionStorage.getItem('grantgraph:token')")


def expect_signed_in_as(page, name):
    expect(page.get_by_role("banner").get_by_role("link", name=name, exact=True)).to_be_visible()


def use_token(page, token):
    field(page, "Token").fill(token)
    press(page, "Sign in")


def test_a_token_in_the_link_leaves_the_address_and_lives_only_in_the_tab(page, server, lab):
    page.goto(f"{server.url}/console#token={ADMIN}")
    expect_signed_in_as(page, "admin")
    assert (page.url, stored_token(page)) == (f"{server.url}/console", ADMIN)
    page.goto(f"{server.url}/console#/groups?token={lab.ana}&q=x")
    expect_signed_in_as(page, "ana")
    assert page.url == f"{server.url}/console#/groups?q=x"
    page.go_back()
    assert (page.url, page.context.cookies(), page.evaluate("localStorage.length")) == (f"{server.url}/console", [], 0)

    press(page, "Sign out")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert (stored_token(page), server.field(ME, lab.ana)) == (None, {"name": "ana"})


def test_a_password_begins_a_session_at_the_view_asked_for_and_signing_out_ends_it(page, server, lab):
    page.goto(f"{server.url}/console#/resource?type=doc&id=plan")
    field(page, "User name or e-mail address").fill("ben")
    field(page, "Password").fill("not it")
    press(page, "Sign in")
    expect(page.get_by_role("alert")).to_have_text("The user name or the password is wrong.")
    field(page, "Password").fill(password_of("ben"))
    field(page, "Password").press("Enter")
    expect(page.locator("h1")).to_have_text("The plan")
    session = stored_token(page)
    with page.expect_response(lambda response: "logout" in (response.request.post_data or "")):
        press(page, "Sign out")
    assert server.refusal(ME, session) == "UNAUTHENTICATED"


def test_an_issuers_jwt_signs_in_and_a_bad_token_does_not(browser, start_server):
    with Issuer() as issuer:
        server = start_server(oidc_issuer=issuer.url, oidc_audience="the-gateway")
        with watched_page(browser, server.url, "status of 401") as page:
            page.goto(f"{server.url}/console")
            press(page, "Use a token instead")
            for token, message in [("wrong", "not valid"), ("“quoted”", "not a token")]:
                use_token(page, token)
                expect(page.get_by_role("alert")).to_contain_text(message)
            assert stored_token(page) is None
            use_token(page, f" Bearer {issuer.jwt('ines')} ")
            expect_signed_in_as(page, "ines")


def test_a_revoked_token_leads_back_to_signing_in_and_unsaved_changes_are_kept(page, server, lab):
    sign_in(page, server, lab.ben, "group", id=lab.crew)
    press(page, "Remove ben")
    server.graphql('mutation { signOutEverywhere(user: "ben") }')
    follow(page, "Subgroups")
    expect(page.get_by_text("You are signed out.")).to_be_visible()
    field(page, "User name or e-mail address").fill("ben")
    field(page, "Password").fill(password_of("ben"))
    press(page, "Sign in")
    expect(panel(page, "Unsaved changes")).to_contain_text("Remove the member ben")
