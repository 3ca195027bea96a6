import pytest
from playwright.sync_api import expect

from tests.harness.apis.applications import registering
from tests.server.console.helpers import FORMULA, MARKUP, expect_rows, field, follow, go, panel, press, sign_in

pytestmark = pytest.mark.browser


def test_the_tree_leads_to_a_resource_with_its_grants_and_who_can_do_each_action(page, server, lab):
    sign_in(page, server)
    expect_rows(page, "Resources", "Odd id", "Work", "acme")
    follow(page, "Contents of work")
    expect_rows(page, "Resources", MARKUP, "The plan")
    follow(page, "The plan")
    expect_rows(
        page,
        "Grants",
        ("ben", "deny edit", "its own ACL"),
        ("ana", "share", "folder work"),
        ("Staff", "edit", "folder work"),
    )
    through_crew = ("edit to group Staff, through Crew, from folder work",)
    others = [(FORMULA, "edit to group Staff"), ("admin", "administrator"), ("ana", "share to user ana")]
    expect_rows(page, "who can view", (MARKUP, *through_crew), *others, ("ben", *through_crew))
    follow(page, "edit")
    expect_rows(page, "who can edit", MARKUP, *others)
    page.reload()
    expect_rows(page, "who can edit", MARKUP, *others)
    for _ in range(2):
        page.go_back()
    expect(page.locator("h1")).to_have_text("Work")
    follow(page, "Resources")
    follow(page, "Odd id")
    expect(page.locator("h1")).to_have_text("Odd id")


def test_resources_collections_groups_members_and_accounts_can_be_searched(page, server, lab):
    sign_in(page, server)
    field(page, "Name or id starts with").fill("THE")
    expect_rows(page, "Resources", "The plan")
    field(page, "Type").select_option("folder")
    expect(page.get_by_text("No resource matches.")).to_be_visible()
    page.go_back()
    expect_rows(page, "Resources", "The plan")

    follow(page, "Catalog")
    follow(page, "POLAR")
    expect(page.locator("h1")).to_have_text("POLAR")
    field(page, "Part of a title, or a concept id").fill("ide")
    expect_rows(page, "Collections", "Tides")
    follow(page, "Tides")
    expect_rows(page, "ACLs", MARKUP)
    expect_rows(page, "who can read", MARKUP, FORMULA, "admin", "ben")

    follow(page, "Groups")
    field(page, "Part of a name").fill("taf")
    expect_rows(page, "Groups", "Staff")
    follow(page, "Staff")
    expect_rows(page, "Members", FORMULA)
    field(page, "Show").select_option("all")
    field(page, "Part of a name").fill("EN")
    expect_rows(page, "Members", "ben")

    follow(page, "Accounts")
    field(page, "Name starts with").fill("a")
    expect_rows(page, "Accounts", ("admin", "administrator"), "ana")


def test_a_long_list_is_read_a_page_at_a_time_and_back_turns_the_page_back(page, server, lab):
    names = [f"n{number:02}" for number in range(60)]
    server.apply(
        registering("folder:many", "folder:work"), *(registering(f"doc:{name}", "folder:many") for name in names)
    )
    sign_in(page, server, lab.ana, "resource", type="folder", id="many", tab="contents")
    expect_rows(page, "Resources", *names[:25])
    press(page, "Count the resources")
    expect(page.get_by_text("60 resources")).to_be_visible()
    for shown in (names[25:50], names[50:]):
        follow(page, "Next")
        expect_rows(page, "Resources", *shown)
    page.go_back()
    expect_rows(page, "Resources", *names[25:50])
    follow(page, "Previous")
    expect_rows(page, "Resources", *names[:25])


def test_a_user_with_few_rights_sees_what_is_theirs_and_no_error(page, server, lab):
    sign_in(page, server, lab.ben)
    expect_rows(page, "Resources", ("Work", "view", "edit"))
    go(page, "resource", type="doc", id="plan")
    expect(panel(page, "Grants")).to_have_text("GrantsThere are no grants here that you may read.")
    follow(page, "check your own access")
    expect(panel(page, "Answer")).to_contain_text("Yes. ben can view doc plan.")
    follow(page, "Groups")
    expect_rows(page, "Groups", "Crew")
    expect_rows(page, "Your groups", "Crew", "Leads", "Staff")
    expect(page.get_by_role("link", name="New group")).to_have_count(0)
    go(page, "resource", type="org", id="acme")
    expect(page.get_by_text("It is not registered, or you may not see it.")).to_be_visible()


def test_a_page_says_that_it_is_loading_or_that_the_gateway_is_away_and_can_try_again(page, server, lab):
    sign_in(page, server)
    held = []
    page.route("**/graphql", lambda route: held.append(route))
    follow(page, "Accounts")
    expect(page.get_by_text("Loading…")).to_be_visible()
    while not any("users(" in route.request.post_data for route in held):
        page.wait_for_timeout(20)
    for route in held:
        route.fulfill(status=503, body="<h1>A proxy's page</h1>")
    expect(page.get_by_role("alert")).to_contain_text("The gateway cannot be reached. The answer had the status 503.")
    page.unroute("**/graphql")
    press(page, "Try again")
    expect_rows(page, "Accounts", MARKUP, "admin", "ana", "ben", "eve")
