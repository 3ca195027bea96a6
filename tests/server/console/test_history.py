import pytest
from playwright.sync_api import expect

from tests.harness.apis.applications import allow, granting, setting_acl, unregistering
from tests.harness.client import ADMIN
from tests.server.console.helpers import MARKUP, field, follow, sign_in

pytestmark = pytest.mark.browser


def changes(page):
    return page.get_by_role("list", name="Changes").get_by_role("listitem")


def test_a_change_appears_as_it_happens_with_what_went_and_what_came(page, server, lab):
    sign_in(page, server, ADMIN, "history")
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
    server.apply(setting_acl("doc:plan", allow(f"@{MARKUP}", "view")))
    latest = changes(page).first
    expect(latest.locator("del")).to_have_text("deny edit to user ben")
    expect(latest.locator("ins")).to_have_text(f"view to group {MARKUP}")
    expect(latest).to_contain_text("by admin through graphql")
    field(page, "Kind").select_option("group")
    field(page, "Whole name or id").fill("staff")
    expect(changes(page)).to_contain_text(["subgroups—Crew", "created group Staff"])
    field(page, "To").fill("2001-01-01")
    expect(page.get_by_text("There are no changes that you may read.")).to_be_visible()
    follow(page, "History")
    expect(field(page, "To")).to_have_value("")


def test_a_resources_history_has_its_deleted_acl_even_when_the_resource_is_gone(page, server, lab):
    server.apply(unregistering("doc:plan"))
    sign_in(page, server, ADMIN, "resource", type="doc", id="plan")
    expect(changes(page)).to_contain_text(["deleted doc plan", "deleted ACL", "created ACL", "created doc plan"])


def test_a_user_follows_only_what_they_may_read_and_misses_nothing_while_the_connection_is_lost(page, server, lab):
    sign_in(page, server, lab.ana, "history")
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
    expect(changes(page)).to_have_count(3)

    async def drop_connections():
        for connection in server.connections:
            connection.transport.abort()

    server.run(drop_connections())
    expect(page.get_by_text("Not live. Reconnecting…")).to_be_visible()
    server.apply(granting("doc:plan", allow("zed", "view")), granting("org:acme", allow("yan", "member")))
    expect(changes(page)).to_have_count(4)
    expect(changes(page).first).to_contain_text("view to user zed")
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
