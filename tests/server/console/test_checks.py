import pytest
from playwright.sync_api import expect

from tests.harness.apis.applications import allow, granting, revoking
from tests.harness.client import ADMIN
from tests.server.console.helpers import MARKUP, field, follow, go, panel, press, sign_in

pytestmark = pytest.mark.browser


def ask(page, user, id, action):
    field(page, "User").fill(user)
    field(page, "Type").select_option("doc")
    field(page, "Id").fill(id)
    field(page, "Action").select_option(action)
    press(page, "Check")


def expect_path(page, verdict, *stops):
    expect(page.locator(".verdict")).to_contain_text(verdict)
    expect(page.get_by_role("list", name="Path").get_by_role("listitem")).to_have_text(list(stops))


def test_an_answer_is_drawn_from_the_user_through_groups_and_grants_to_the_resource(page, server, lab):
    sign_in(page, server, ADMIN, "check")
    ask(page, "ben", "plan", "view")
    through_groups = ["user ben", "is in group Crew", "is inside group Staff", "has grant edit", "on folder work"]
    expect_path(page, "Yes. ben can view doc plan.", *through_groups, "passes down to doc plan")
    ask(page, "ben", "plan", "edit")
    expect_path(page, "No. ben cannot edit", "user ben", "has deny deny edit", "on doc plan")
    ask(page, "cy", MARKUP, "view")
    as_member = ["user cy", f"is in group {MARKUP}", "has grant member", "on org acme"]
    expect_path(page, "Yes.", *as_member, "whose holders of member have grant view", f"on doc {MARKUP}")
    ask(page, "guest", "plan", "view")
    expect_path(page, "No grant allows it.", "user guest", "has grant None that allows it", "on doc plan")
    page.go_back()
    expect(field(page, "User")).to_have_value("cy")
    expect(page.locator(".verdict")).to_contain_text("Yes. cy")


def test_several_ways_to_be_a_holder_are_each_drawn(page, server, lab):
    server.apply(granting("org:acme", allow("cy", "member")))
    sign_in(page, server, ADMIN, "check", user="cy", type="doc", id=MARKUP, action="view")
    paths = page.get_by_role("list", name="Path")
    expect(paths).to_have_count(3)
    expect(paths.last).to_contain_text("is among the holders of member on acme")


def test_a_question_can_have_a_past_date_and_attributes(page, server, lab):
    server.clock.advance(days=2)
    server.apply(revoking("folder:work", "ana"))
    sign_in(page, server, ADMIN, "check")
    ask(page, "ana", "plan", "share")
    expect(page.locator(".verdict")).to_contain_text("No.")
    page.get_by_text("At a past date, or with attributes").click()
    field(page, "As of").fill(server.clock.text(days=-1)[:16])
    press(page, "Check")
    expect(page.locator(".verdict")).to_contain_text("Yes. ana could share doc plan on ")

    field(page, "As of").fill("")
    ask(page, "dev", MARKUP, "view")
    expect(panel(page, "Answer")).to_contain_text("The condition office in")
    field(page, "Context").fill("{ip: 1}")
    press(page, "Check")
    expect(page.get_by_role("alert")).to_contain_text("Context must be a JSON object")
    field(page, "Context").fill('{"ip": "10.1.2.3"}')
    press(page, "Check")
    expect(page.locator(".verdict")).to_contain_text("Yes. dev can view")
    expect(page.locator(".stop.allows")).to_contain_text("if office")


def test_asking_again_reads_the_answer_again(page, server, lab):
    sign_in(page, server, ADMIN, "resource", type="doc", id="plan")
    follow(page, "Explain ana on plan")
    for _ in range(2):
        expect(page.locator(".verdict")).to_contain_text("Yes. ana can view")
        press(page, "Check")
    server.apply(revoking("folder:work", "ana"))
    press(page, "Check")
    expect(page.locator(".verdict")).to_contain_text("No. ana cannot view")


def test_a_user_with_some_rights_is_shown_only_the_part_of_a_path_that_they_may_read(page, server, lab):
    sign_in(page, server, lab.ana, "check", user="ben", type="doc", id="plan", action="view")
    expect_path(
        page,
        "Yes.",
        "user ben",
        f"is in group {lab.staff}",
        "has grant edit",
        "on folder work",
        "passes down to doc plan",
    )
    go(page, "check", user="cy", type="org", id="acme", action="member")
    expect(panel(page, "Answer")).to_contain_text("You can always check your own access")
    expect(page.get_by_role("alert")).to_have_count(0)
