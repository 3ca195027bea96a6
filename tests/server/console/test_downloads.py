"""The lists of who can and of what someone can reach, as CSV."""

import pytest

from tests.harness.apis.applications import DOC, allow, defining, granting, subject
from tests.harness.client import ADMIN
from tests.server.console.helpers import FORMULA, MARKUP, downloaded, follow, go, sign_in

pytestmark = pytest.mark.browser


def of_kind(rows, kind, column="reason"):
    return [row[column] for row in rows if row["kind"] == kind]


def test_a_file_has_each_user_with_the_reason_and_no_name_becomes_a_formula(page, server, lab):
    names = ["+1", "-1", "@sum(1)", 'a;=1+1,"b"', "zoë"]
    server.apply(*(granting("doc:plan", {"subject": {"user": name}, "actions": ["view"]}) for name in names))
    sign_in(page, server, ADMIN, "resource", type="doc", id="plan")
    rows = downloaded(page)
    expected = ["'+1", "'-1", MARKUP, f"'{FORMULA}", "'@sum(1)", 'a;\'=1+1,"b"', "admin", "ana", "ben", "zoë"]
    assert of_kind(rows, "access", "user") == expected
    assert rows[-2] == {
        "kind": "access",
        "user": "ben",
        "action": "view",
        "target": "doc:plan",
        "reason": "GRANTED",
        "details": "allow edit to group Staff in Resource - folder - work, through Crew > Staff",
    }
    remarks = [of_kind(rows, kind) for kind in ("guests", "all signed-in users", "consistency", "note")]
    assert remarks == [["NOT_ALLOWED"], ["NOT_ALLOWED"], ["UNCHANGED"], []]


def test_a_checkers_files_say_who_else_can_and_carry_the_notes(page, server, lab):
    server.apply(defining(DOC, checkers=[subject("eve")]), granting(f"doc:{MARKUP}", allow("REGISTERED", "view")))
    sign_in(page, server, lab.eve, "resource", type="doc", id=MARKUP)
    rows = downloaded(page)
    remarks = [of_kind(rows, kind) for kind in ("guests", "all signed-in users", "note")]
    assert remarks == [["NOT_ALLOWED"], ["ALLOWED"], ["CONDITION_FAILED"]]
    go(page, "user", name="ben", action="edit")
    rows = downloaded(page)
    assert (of_kind(rows, "access", "target"), of_kind(rows, "guests")) == ([f"doc:{MARKUP}"], [])
    assert of_kind(rows, "access", "details") == ["a grant that the reader may not read"]


def test_a_long_list_is_whole_and_says_if_access_changed_while_it_was_read(page, server, lab):
    names = [f"user{number:04}" for number in range(1100)]
    many = server.group("Many", names)
    soon = server.clock.text(hours=1)
    server.apply(
        granting("org:acme", allow("@Many", "admin")), granting("org:acme", allow("bo", "admin", expiresAt=soon))
    )
    sign_in(page, server, ADMIN, "resource", type="org", id="acme", action="admin")
    between_pages = []

    def interfere(route):
        if route.request.post_data_json["variables"].get("cursor") and between_pages:
            between_pages.pop()()
        route.continue_()

    page.route("**/graphql", interfere)
    rows = downloaded(page)
    assert (of_kind(rows, "access", "user"), of_kind(rows, "consistency")) == (["admin", "bo", *names], ["UNCHANGED"])
    for event, said in [
        (lambda: follow(page, "Next"), "UNCHANGED"),
        (lambda: server.group("Unrelated"), "VERIFIED"),
        (lambda: server.apply({"removeMembers": {"groupId": many, "users": names[:1]}}), "CHANGED"),
        (lambda: server.clock.advance(hours=2), "CHANGED"),
    ]:
        between_pages.append(event)
        assert of_kind(downloaded(page), "consistency") == [said]
