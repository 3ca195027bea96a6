from types import SimpleNamespace

import pytest

from tests.harness.apis.applications import DOC, FOLDER, ORG, allow, defining, deny, registering, setting_acl
from tests.harness.client import grant
from tests.harness.peers.browsers import watched_page
from tests.server.console.helpers import FORMULA, MARKUP


@pytest.fixture
def page(browser, server):
    """The browser logs each answer that is no success, and the tests provoke some."""
    with watched_page(browser, server.url, r"status of (401|503)|ERR_FAILED|WebSocket connection") as page:
        page.on(
            "dialog", lambda dialog: dialog.accept() if dialog.type == "beforeunload" else pytest.fail(dialog.message)
        )
        yield page


@pytest.fixture
def lab(server):
    """Staff, which holds the Crew, may edit `work`. Ana may share it, Ben manages the Crew, and Eve has nothing."""
    tokens = {name: server.user(name, with_password=True) for name in ("ana", "ben", "eve")}
    server.user(MARKUP, firstName=MARKUP, displayName=MARKUP)
    crew, staff = server.group("Crew", ["ben", MARKUP]), server.group("Staff", [FORMULA])
    hostile = server.group(MARKUP, ["cy"])
    server.apply(
        {"addSubgroups": {"groupId": staff, "subgroupIds": [crew]}},
        defining(ORG),
        defining(FOLDER),
        defining(DOC, conditions=[{"name": "office", "expression": "inCidr(context.ip, args.network)"}]),
        registering("org:acme"),
        registering("folder:work", name="Work"),
        registering("doc:plan", "folder:work", name="The plan"),
        registering(f"doc:{MARKUP}", "folder:work", name=MARKUP),
        registering("doc:../a b/#?&token=1%", name="Odd id"),
        setting_acl("org:acme", allow(f"@{MARKUP}", "member")),
        setting_acl("folder:work", allow("ana", "share"), allow("@Staff", "edit")),
        setting_acl("doc:plan", deny("ben", "edit")),
        setting_acl(
            f"doc:{MARKUP}",
            allow("org:acme#member", "view"),
            allow("dev", "view", when="office", args={"network": "10.0.0.0/8", "why": MARKUP}),
        ),
    )
    server.set_acl({"groupId": crew}, grant(server.group("Leads", ["ben"]), "update"))
    server.providers("POLAR")
    server.collections(
        {"conceptId": "C1-POLAR", "entryTitle": "Tides", "accessValue": 1},
        {"conceptId": "C2-POLAR", "entryTitle": MARKUP, "shortName": MARKUP, "accessValue": 9},
    )
    items = {"providerId": "POLAR", "name": MARKUP, "collectionApplicable": True}
    items["collectionFilter"] = {"accessValue": {"minValue": 0, "maxValue": 5}}
    acl = server.set_acl({"catalogItems": items}, grant(staff, "read"))
    return SimpleNamespace(**tokens, crew=crew, staff=staff, hostile=hostile, acl=acl)
