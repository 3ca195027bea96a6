"""Lists start from resources where a user has many grants. They must be the same lists."""

import pytest

from grantgraph.db.queries.acls import holders, many_grants
from grantgraph.service import results
from tests.harness.apis.applications import DOC, FOLDER, ORG, allow, defining, deny, granting, name_of, ref, registering

WHAT_CAN = "query($p: WhatCanInput!) { whatCan(params: $p) { cursor items { target { resource { type id } } } } }"
RESOURCES = "query($p: ResourcesInput) { resources(params: $p) { cursor items { type id } } }"
SHARED = [f"doc:{number:02}" for number in (*range(0, 12, 2), *range(50, 58))]
"""After the gap, the next few resources do not fill a page."""


def paged(server, query, token, **params):
    found, cursor = [], None
    while True:
        page = server.field(query, token, p=params | {"limit": 2, "cursor": cursor})
        found += [name_of(one["target"]["resource"] if "target" in one else one) for one in page["items"]]
        if not (cursor := page["cursor"]):
            return found


@pytest.mark.parametrize("most_counted", [100, 1], ids=["few named resources", "many named resources"])
def test_the_lists_are_whole_and_in_order(server, monkeypatch, most_counted):
    monkeypatch.setattr(many_grants, "MANY", 3)
    monkeypatch.setattr(holders, "_MOST_COUNTED", most_counted)
    monkeypatch.setattr(holders, "_GRANTS_PER_RESOURCE", 1)
    monkeypatch.setattr(results, "_FIRST_BATCH", 1)
    token = server.user("ana")
    server.apply(
        defining(ORG, parentTypes=["org"]),
        *map(defining, (FOLDER, DOC)),
        *map(registering, ("org:acme", "org:parent", "folder:top")),
        registering("org:team", "org:parent"),
        registering("folder:inner", "folder:top"),
        *(registering(f"doc:{number:02}", "folder:inner" if number == 7 else "folder:top") for number in range(60)),
        granting("org:acme", allow("ana", "member")),
        *(granting(name, allow("org:acme#member", "view")) for name in (*SHARED, "folder:inner")),
        granting("doc:04", deny("ana", "view")),
        granting("doc:05", allow("ben", "view")),
        granting("org:parent", allow("org:acme#member", "member")),
        granting("doc:59", allow("org:team#member", "edit")),
    )
    wanted = sorted({*SHARED, "doc:07", "doc:59"} - {"doc:04"})

    assert paged(server, WHAT_CAN, token, action="view", scope={"resourceType": "doc"}) == wanted
    assert paged(server, WHAT_CAN, token, action="edit", scope={"resourceType": "doc"}) == ["doc:59"]
    assert paged(server, WHAT_CAN, token, action="view", scope={"under": ref("folder:top")}) == [
        *wanted,
        "folder:inner",
    ]
    assert paged(server, RESOURCES, token, type="doc") == wanted
    assert paged(server, RESOURCES, token, type="doc", prefix="5") == wanted[-9:]
