"""Browsing large trees reads the resources that may be shown, and not all that there are."""

import pytest

from grantgraph.service.authorization import rights
from tests.harness.apis.applications import DOC, FOLDER, ORG, allow, defining, granting, registering, rule
from tests.harness.apis.graphql import listed

CHILDREN = '{ resource(ref: {type: "org", id: "acme"}) { children { count items { id } } } }'


@pytest.fixture
def decided(monkeypatch):
    """The resources that were tested for whether the caller sees them."""
    refs, may_see = set(), rights.may_see
    monkeypatch.setattr(rights, "may_see", lambda ctx, some, *more: refs.update(some) or may_see(ctx, some, *more))
    return refs


@pytest.mark.parametrize("owner", [None, "ana"])
def test_the_roots_of_a_user_who_sees_everything_are_found_without_testing_everything(server, people, decided, owner):
    server.apply(*(registering(f"doc:{n}", "folder:work", owner=owner) for n in range(200)))
    decided.clear()
    roots = server.field("{ resources(params: {rootsOnly: true}) { items { id } } }", people["ana"])
    assert roots["items"] == [{"id": "top"}]
    assert len(decided) < (50 if owner else 3)


def test_a_member_who_sees_a_few_of_many_children_is_spared_the_rest(server, decided):
    ana, cora = server.user("ana"), server.user("cora")
    server.apply(
        defining(ORG),
        defining(DOC, parentTypes=["org"], inherits=[rule("org", admin=["share"])]),
        defining(FOLDER, parentTypes=["org"], checkers=[{"user": "cora"}]),
        registering("org:acme"),
        registering("folder:last", "org:acme"),
        *(registering(f"doc:{n:03}", "org:acme") for n in range(300)),
        granting("org:acme", allow("REGISTERED", "member")),
        granting("doc:299", allow("ana", "view")),
    )
    decided.clear()
    assert server.field(CHILDREN, ana)["children"] == {"count": 1, "items": [{"id": "299"}]}
    assert server.field(CHILDREN, cora)["children"] == {"count": 1, "items": [{"id": "last"}]}
    assert listed(server, "resources", "id", ana) == ["299", "acme"]
    assert len(decided) < 130


def test_a_resource_is_a_root_if_an_action_passes_through_its_parent_or_a_condition_picks_it(server):
    token = server.user("ana")
    picks = [{"name": "picks", "expression": "resource.id == 'picked'"}]
    server.apply(
        defining(FOLDER),
        defining(ORG, parentTypes=["folder"]),
        defining(DOC, parentTypes=["org"]),
        defining(FOLDER, name="shelf", parentTypes=["shelf"], conditions=picks),
        *(registering("folder:top"), registering("org:acme", "folder:top"), registering("doc:plan", "org:acme")),
        *(registering("shelf:all"), registering("shelf:picked", "shelf:all")),
        granting("folder:top", allow("ana", "view")),
        granting("shelf:all", allow("ana", "view", when="picks")),
    )
    assert listed(server, "resources", "id", token, rootsOnly=True) == ["plan", "top", "picked"]
