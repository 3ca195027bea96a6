"""Changing grants, members and subgroups, each after a preview."""

import pytest
from playwright.sync_api import expect

from tests.harness.apis.applications import allow, granting, grants_on, held, registering, setting_acl, what_can
from tests.harness.client import ADMIN, grant
from tests.server.console.helpers import FORMULA, MARKUP, expect_rows, field, follow, go, panel, press, sign_in

pytestmark = pytest.mark.browser
PREVIEW = "Who gains and who loses"


def add_grant(page, name, *actions, kind="user"):
    press(page, "Add a grant")
    field(page, "Grant to").select_option(kind)
    field(page, kind.capitalize()).fill(name)
    for action in actions:
        field(page, action).check()
    press(page, "Preview")


def save(page):
    press(page, "Save changes")
    expect(page.get_by_text("Saved.", exact=True)).to_be_visible()
    expect(panel(page, "Unsaved changes")).to_have_count(0)


def members_of(server, group):
    return [
        one["id"]
        for one in server.field("query($g: String!) { group(params: {id: $g}) { members { items { id } } } }", g=group)[
            "members"
        ]["items"]
    ]


def test_grants_are_added_changed_and_removed_after_a_preview_of_who_gains_and_loses(page, server, lab):
    sign_in(page, server, ADMIN, "resource", type="doc", id="plan")
    add_grant(page, MARKUP, "edit", kind="group")
    press(page, "Change the grant to user ben")
    field(page, "view").check()
    press(page, "Preview")
    expect_rows(page, PREVIEW, ("ben", "doc plan", "view"), ("cy", "doc plan", "view", "edit"))
    expect(panel(page, "Unsaved changes")).to_contain_text("Gaining: 1 user. Losing: 1 user.")
    assert (held(server, "ben", "doc:plan"), held(server, "cy", "doc:plan")) == (["view"], [])
    save(page)
    assert (held(server, "ben", "doc:plan"), held(server, "cy", "doc:plan")) == ([], ["edit", "view"])
    expect_rows(page, "who can view", MARKUP, FORMULA, "admin", "ana", "cy")

    press(page, "Remove the grant to user ben")
    expect_rows(page, PREVIEW, ("ben", "view", "edit"))
    assert not page.get_by_text("Saved.", exact=True).is_visible()
    press(page, "Discard")
    expect_rows(page, "Grants", ("ben", "deny view", "deny edit"), MARKUP, "ana", "Staff")


def test_a_grant_can_have_holders_an_expiry_and_a_condition_and_the_others_keep_theirs(page, server, lab):
    name, large = f"doc:{MARKUP}", 2**62 + 1
    server.apply(granting(name, allow("yan", "view", when="office", args={"network": "10.0.0.0/8", "id": large})))
    before = grants_on(server, name)
    sign_in(page, server, ADMIN, "resource", type="doc", id=MARKUP)
    press(page, "Add a grant")
    field(page, "Grant to").select_option("holders")
    field(page, "On a resource of type").select_option("org")
    field(page, "With the id").fill("acme")
    field(page, "Expires").fill("2999-01-01T12:00")
    field(page, "Condition").select_option("office")
    field(page, "Arguments").fill(f'{{"network": "::/0", "id": {-large}}}')
    press(page, "Preview")
    expect(page.get_by_role("alert")).to_have_text("Pick at least one action.")
    field(page, "edit").check()
    press(page, "Preview")
    page.reload()
    unsaved = panel(page, "Unsaved changes")
    expect(unsaved).to_contain_text("This preview is incomplete. A condition needs attributes")
    unsaved.get_by_text("With attributes").click()
    unsaved.get_by_label("Context").fill('{"ip": "::1"}')
    press(unsaved, "Apply")
    expect_rows(page, PREVIEW, ("cy", "edit"))
    expect(unsaved).not_to_contain_text("incomplete")
    save(page)
    *kept, added = grants_on(server, name)
    assert (kept, added["condition"]) == (before, {"name": "office", "args": {"network": "::/0", "id": -large}})
    added_row = ("acme", "edit", "until Jan 1, 2999", "if office")
    expect_rows(page, "Grants", "acme", "dev", ("yan", str(large)), added_row, "ana", "Staff")


def test_a_user_who_is_refused_the_preview_is_told_so_and_can_still_save(page, server, lab):
    sign_in(page, server, lab.ana, "resource", type="folder", id="work")
    expect(panel(page, "Grants")).to_contain_text("Any grants that you may not read are left out.")
    add_grant(page, "Nobody", "view", kind="group")
    expect(page.get_by_role("alert")).to_have_text("There is no system group named 'Nobody'.")
    expect(page.get_by_role("button", name="Save changes")).to_be_disabled()
    press(page, "Undo: allow view to group Nobody")
    expect(page.locator("main :focus")).to_have_count(1)
    add_grant(page, "zed", "view")
    expect(panel(page, "Unsaved changes")).to_contain_text("The preview is refused to you, but you can still save.")
    save(page)
    assert (held(server, "zed", "doc:plan"), held(server, FORMULA, "doc:plan")) == (["view"], ["edit", "view"])


def test_if_someone_else_changed_the_acl_it_says_so_and_keeps_both_sets_of_changes(page, server, lab):
    sign_in(page, server, ADMIN, "resource", type="org", id="acme")
    add_grant(page, "zed", "admin")
    press(page, f"Remove the grant to group {MARKUP}")
    expect(page.get_by_role("button", name="Save changes")).to_be_enabled()
    server.apply(setting_acl("org:acme", allow(f"@{MARKUP}", "member", "admin"), allow("yan", "member")))
    press(page, "Save changes")
    expect(page.get_by_role("alert")).to_contain_text(["Someone else changed this meanwhile."])
    expect_rows(page, "Grants", (MARKUP, "member", "admin"), "yan", ("zed", "unsaved"))
    expect(panel(page, "Unsaved changes")).to_contain_text("That grant has been changed or removed meanwhile")
    assert held(server, "zed", "org:acme") == []
    save(page)
    assert [held(server, name, "org:acme") for name in ("yan", "zed")] == [["member"], ["admin"]]


def test_a_first_acl_is_not_written_over_and_cutting_off_inheritance_is_announced(page, server, lab):
    top, child = ({"type": "ENTITY", "id": one} for one in ("syn1", "syn2"))
    server.resources(top | {"owner": "ana"}, child | {"parent": top})
    sign_in(page, server, lab.ana, "resource", **child)
    expect(panel(page, "Grants")).to_contain_text("would take the place of all the inherited ones")
    press(page, "Start from a copy of them")
    expect(panel(page, "Unsaved changes")).to_contain_text("Nobody gains or loses an action.")
    expect_rows(page, "Grants", ("ana", "unsaved"), ("ana", "cut off"))
    server.set_acl({"resource": child}, grant("ana", "change_permissions"), grant("eve", "read"))
    add_grant(page, "ben", "read")
    expect(page.get_by_role("alert")).to_contain_text(["Someone else changed this meanwhile."])
    save(page)
    assert [server.allowed(name, {"resource": child}, "read") for name in ("ana", "ben", "eve")] == [True] * 3

    press(page, "Inherit again")
    expect_rows(page, PREVIEW, ("ben", "read"), ("eve", "read"))
    server.apply(granting("ENTITY:syn2", allow("eve", "download")))
    press(page, "Save changes")
    expect(page.get_by_role("alert")).to_contain_text(["Someone else changed this meanwhile."])
    expect_rows(page, PREVIEW, ("ben", "read"), ("eve", "download"))
    save(page)
    expect_rows(page, "Grants", ("ana", "syn1"))
    assert grants_on(server, "ENTITY:syn2") is None


def test_the_form_follows_what_each_built_in_kind_of_acl_can_hold(page, server, lab):
    server.apply(registering("KYLIN_PROJECT:cubes", owner="ana"), registering("HDF_DOMAIN:/tall.h5"))
    server.apply(setting_acl("HDF_DOMAIN:/tall.h5", allow("ana", "update_acl"), allow("EVERYONE", "read")))
    rule = server.set_acl({"rule": {"resourceName": "loans", "actions": ["read", "search"], "effect": "ALLOW"}})
    sign_in(page, server, ADMIN, "resource", type="KYLIN_PROJECT", id="cubes")
    press(page, "Remove the grant to user ana")
    expect(page.get_by_role("alert")).to_contain_text("The entry of the project's owner")
    expect(page.get_by_role("button", name="Save changes")).to_be_disabled()
    press(page, "Discard")

    go(page, "acl", id=rule)
    add_grant(page, "Crew", kind="group")
    save(page)
    go(page, "catalog", tab="rules")
    expect_rows(page, "ACLs", ("loans", "read", "search"))

    go(page, "resource", type="HDF_DOMAIN", id="/tall.h5")
    add_grant(page, "eve")
    expect_rows(page, PREVIEW, ("eve", "read"))
    save(page)

    page.goto("about:blank")
    sign_in(page, server, lab.ana, "resource", type="HDF_DOMAIN", id="/tall.h5")
    expect(panel(page, "Grants")).to_contain_text("You may change this ACL but not read it")
    add_grant(page, "ben", "update")
    save(page)
    stored = [one["actions"] for one in grants_on(server, "HDF_DOMAIN:/tall.h5")]
    assert stored == [["update_acl"], ["read"], [], ["update"]]


def test_a_grant_that_expires_while_the_page_is_open_leaves_it_and_is_not_saved_again(page, server, lab):
    server.apply(granting("org:acme", allow("yan", "member", expiresAt=server.clock.text(hours=1))))
    page.clock.install()
    sign_in(page, server, ADMIN, "resource", type="org", id="acme")
    add_grant(page, "zed", "member")
    expect_rows(page, "who can member", "admin", "cy", "yan")
    server.clock.advance(hours=2)
    page.clock.fast_forward("02:00:00")
    expect_rows(page, "who can member", "admin", "cy")
    save(page)
    expect_rows(page, "Grants", MARKUP, "zed")


def test_a_catalog_acl_keeps_its_filter_its_repeats_and_its_unusual_actions(page, server, lab):
    uuid = "0a1b2c3d-0000-4000-8000-000000000000"
    repeated = {"subject": {"groupId": uuid}, "actions": ["read"]}
    grants = [grant(lab.staff, "read", "delete"), repeated, repeated]
    server.apply({"setGrants": {"aclId": lab.acl, "grants": grants}})
    sign_in(page, server, ADMIN, "acl", id=lab.acl)
    press(page, "Change the grant to group Staff")
    field(page, "order").check()
    press(page, "Preview")
    press(page, "Add a grant")
    field(page, "Grant to").select_option("audience")
    field(page, "read").check()
    press(page, "Preview")
    expect(panel(page, "Unsaved changes")).to_contain_text("Gaining: everyone signed in")
    save(page)
    assert [server.allowed("eve", {"conceptId": one}, "read") for one in ("C1-POLAR", "C2-POLAR")] == [True, False]
    expect_rows(page, "Grants", ("Staff", "read", "order", "delete"), uuid, uuid, "Everyone signed in")


def test_members_and_subgroups_change_together(page, server, lab):
    sign_in(page, server, ADMIN, "group", id=lab.staff)
    press(page, f"Remove {FORMULA}")
    field(page, "New members").fill("Doe, Jane\n\n zed ")
    press(page, "Add members")
    follow(page, "Subgroups")
    press(page, "Remove Crew")
    field(page, "New subgroup").fill("Nobody")
    press(page, "Add the subgroup")
    expect(page.get_by_role("alert")).to_contain_text("There is no group of that name")
    field(page, "New subgroup").fill(MARKUP)
    press(page, "Add the subgroup")
    expect(panel(page, "Unsaved changes")).to_contain_text("Gaining: 3 users. Losing: 3 users.")
    save(page)
    expect_rows(page, "Subgroups", MARKUP)
    assert (members_of(server, lab.staff), what_can(server, "ben", "view", "doc")[0]) == (["Doe, Jane", "zed"], [])

    go(page, "group", id=lab.hostile, tab="subgroups")
    field(page, "New subgroup").fill("Staff")
    press(page, "Add the subgroup")
    expect(page.get_by_role("alert")).to_contain_text("would make a cycle")


def test_a_groups_manager_keeps_what_was_typed_when_someone_else_was_quicker(page, server, lab):
    sign_in(page, server, lab.ben, "group", id=lab.crew)
    field(page, "New members").fill("zed")
    press(page, "Add members")
    expect(panel(page, "Unsaved changes")).to_contain_text("The preview is refused to you")
    field(page, "New members").fill("half a na")
    server.apply({"addMembers": {"groupId": lab.crew, "users": ["yan"]}})
    press(page, "Save changes")
    expect(page.get_by_role("alert")).to_contain_text(["Someone else changed this meanwhile."])
    expect_rows(page, "Members", "ben", MARKUP, "yan")
    expect(field(page, "New members")).to_have_value("half a na")
    save(page)
    assert members_of(server, lab.crew) == ["ben", MARKUP, "yan", "zed"]


def test_a_preview_that_is_cut_short_says_so(page, server, lab):
    server.group("Many", [f"user{number}" for number in range(250)])
    server.apply(granting("doc:plan", allow("zed", "view")))
    sign_in(page, server, ADMIN, "resource", type="doc", id="plan")
    add_grant(page, "Many", "view", kind="group")
    expect(panel(page, "Unsaved changes")).to_contain_text("This preview is incomplete. Only the first 200 differences")
    expect(panel(page, "Unsaved changes")).to_contain_text("Gaining: at least 200 users. Losing: not known.")


def test_a_resource_can_be_found_and_shared_by_keyboard_alone(page, server, lab):
    def tab_to(name):
        named = "(one => one.labels?.[0]?.textContent ?? one.textContent)(document.activeElement)"
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate(named) == name:
                return
        pytest.fail(f"Tab does not reach {name}")

    def activate(name, key="Enter"):
        tab_to(name)
        page.keyboard.press(key)

    sign_in(page, server)
    tab_to("Name or id starts with")
    page.keyboard.type("plan")
    expect_rows(page, "Resources", "The plan")
    activate("The plan")
    expect(page.locator("h1")).to_be_focused()
    expect_rows(page, "Grants", "ben", "ana", "Staff")
    activate("Add a grant")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Add a grant")).to_be_focused()
    page.keyboard.press("Enter")
    tab_to("User")
    page.keyboard.type("zed")
    activate("view", "Space")
    activate("Preview")
    expect_rows(page, PREVIEW, "zed")
    activate("Save changes")
    expect(page.get_by_text("Saved.", exact=True)).to_be_visible()
    assert held(server, "zed", "doc:plan") == ["view"]
