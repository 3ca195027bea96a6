import pytest

from tests.harness.apis.applications import DOC, FOLDER, ORG, allow, defining, granting, registering


@pytest.fixture
def drive(server):
    """The plan is in the folder `work`. Ana and the Crew, which is Ben, are members of Acme."""
    server.apply(
        *map(defining, (ORG, FOLDER, DOC)),
        {"setGroup": {"name": "Crew", "memberNames": ["ben"]}},
        registering("org:acme"),
        registering("folder:work"),
        registering("doc:plan", "folder:work"),
        granting("org:acme", allow("ana", "member")),
        granting("org:acme", allow("@Crew", "member")),
    )
    return server


@pytest.fixture
def people(server):
    """Tokens by name. Ana manages `top`, Ben the plan inside `work`, and Chloe only views. Cora checks documents."""
    tokens = {name: server.user(name) for name in ("ana", "ben", "chloe", "cora", "max")}
    server.apply(
        {"setGroup": {"name": "Owners", "memberNames": ["max"]}},
        defining(FOLDER),
        defining(DOC, checkers=[{"user": "cora"}, {"user": "max"}], managers=[{"group": {"name": "Owners"}}]),
        registering("folder:top"),
        registering("folder:work", "folder:top"),
        registering("doc:plan", "folder:work"),
        granting("folder:top", allow("ana", "share")),
        granting("doc:plan", allow("ben", "share")),
        granting("doc:plan", allow("chloe", "view")),
    )
    return tokens
