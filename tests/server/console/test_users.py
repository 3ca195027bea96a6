"""A user's page, and creating accounts and groups."""

import pytest
from playwright.sync_api import expect

from tests.harness.apis.applications import DOC, defining, subject
from tests.harness.client import ADMIN, grant, provider_object
from tests.server.console.helpers import MARKUP, expect_rows, field, follow, go, panel, press, sign_in

pytestmark = pytest.mark.browser
ME = "{ me { name } }"
NEW_TOKEN = 'mutation($l: String!) { createToken(user: "ben", label: $l) { secret } }'


def confirm(page, name, verb=None):
    press(page, name)
    press(page.get_by_role("dialog"), verb or name)
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_an_administrator_sees_a_users_reach_groups_and_tokens_and_can_end_their_access(page, server, lab):
    spare = server.field(NEW_TOKEN, l=MARKUP)["secret"]
    sign_in(page, server, ADMIN, "user", name="BEN")
    expect_rows(page, "what ben can view", (MARKUP, "group Staff"), ("plan", "group Staff"))
    field(page, "Among").select_option("Collections of POLAR")
    expect_rows(page, "what ben can read", "C1-POLAR")
    follow(page.get_by_role("main"), "Groups")
    expect_rows(page, "Groups", "Crew", "Leads", "Staff")
    follow(page, "Tokens")
    confirm(page, f"Revoke {MARKUP}", "Revoke")
    expect_rows(page, "Tokens", "test")
    assert [server.refusal(ME, token) for token in (spare, lab.ben)] == ["UNAUTHENTICATED", None]

    confirm(page, "Disable")
    expect(page.get_by_text("disabled", exact=True)).to_be_visible()
    assert server.refusal(ME, lab.ben) == "UNAUTHENTICATED"
    confirm(page, "Enable")
    assert server.refusal(ME, lab.ben) is None
    confirm(page, "Sign out everywhere")
    expect(page.get_by_text("The account has no tokens.")).to_be_visible()
    assert server.refusal(ME, lab.ben) == "UNAUTHENTICATED"

    go(page, "user", name="admin")
    press(page, "Disable")
    press(page.get_by_role("dialog"), "Disable")
    expect(page.get_by_role("alert")).to_contain_text("administrator")


def test_a_user_manages_their_own_account_and_sees_of_anothers_what_a_role_allows(page, server, lab):
    sign_in(page, server, lab.ben, "user", name="ana")
    expect(panel(page, "What they can reach")).to_contain_text("Only an administrator, or a checker")
    expect(page.get_by_role("main").get_by_role("button")).to_have_count(0)
    expect(page.get_by_role("link", name="Tokens")).to_have_count(0)
    server.apply(defining(DOC, checkers=[subject("ben")]))
    page.reload()
    expect_rows(page, "what ana can view", MARKUP, "plan")

    follow(page.get_by_role("banner"), "ben")
    follow(page, "Tokens")
    expect_rows(page, "Tokens", "test")
    expect(page.get_by_role("button", name="Disable")).to_have_count(0)
    confirm(page, "Sign out everywhere")
    expect(page.get_by_text("You are signed out.")).to_be_visible()


def test_an_administrator_creates_an_account_and_a_refusal_keeps_the_form(page, server, lab):
    sign_in(page, server, ADMIN, "accounts")
    follow(page, "New account")
    field(page, "User name").fill("Ana")
    field(page, "Password").fill("a long enough password")
    press(page, "Create the account")
    expect(page.get_by_role("alert")).to_contain_text("Ana")
    field(page, "User name").fill("<b>zed</b>")
    press(page, "Create the account")
    expect(page.locator("h1")).to_have_text("<b>zed</b>")
    login = 'mutation { login(name: "<b>zed</b>", password: "a long enough password") { user { isAdmin } } }'
    assert server.field(login, None) == {"user": {"isAdmin": False}}


def test_a_user_creates_groups_only_for_the_owners_that_they_may(page, server, lab):
    server.set_acl(provider_object("POLAR", "GROUP"), grant(lab.crew, "create", "read"))
    sign_in(page, server, lab.ben, "groups")
    follow(page, "New group")
    expect(field(page, "Belongs to").locator("option")).to_have_text(["Provider POLAR"])
    field(page, "Name").fill(MARKUP)
    field(page, "Members").fill("zed\nana")
    press(page, "Create the group")
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect_rows(page, "Members", "zed", "ana")
