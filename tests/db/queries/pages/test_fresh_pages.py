"""After any write, by either of two gateways, cached pages equal what SQL alone gives a gateway with no cache."""

import random
from collections import Counter
from contextlib import contextmanager

import pytest

from grantgraph.access.formats.cursors import write_cursor
from grantgraph.db.queries.pages import group_pages, list_prefixes
from tests.harness import cmr_pages
from tests.harness.apis.graphql import APPLY, SHELF, UNREGISTER, shelf
from tests.harness.client import ADMIN, grant, provider_object, resource

SHELVES = ["a", "b", "B2", "c", "d", "e", "é", "f"]
USERS = ["ana", "Ben", "cy", "Dee", "eve", "zoë"]
NAMES = ["Crew", "alpha", "Beta", "Écho", "zulu", "Yard"]
OWNERS = [None, "LARC", "nsidc"]

GROUPS = "count cursor items { id name revisionId }"
NAMED = "count cursor items { id }"
CHILDREN = "count cursor items { id name permissions parent { id } acl { revisionId } }"
AFTER_GROUP = write_cursor(("LARC", "Crew", "AG0-LARC"))
SEARCHES = [
    "limit: 2",
    "limit: 0",
    "limit: 2, offset: 3",
    f'limit: 3, cursor: "{AFTER_GROUP}"',
    'tags: ["larc"]',
    'limit: 3, offset: 1, tags: ["NSIDC", "cmr", "nobody"]',
    f'limit: 2, excludeTags: ["nsidc"], cursor: "{AFTER_GROUP}"',
    'userIds: ["ANA"], limit: 2',
    'userIds: ["ana", "ben"], includeManaged: true',
]
PAGES = " ".join(
    [
        "{",
        *(f"groups{at}: groups(params: {{{params}}}) {{ {GROUPS} }}" for at, params in enumerate(SEARCHES)),
        *(f'shelf{at}: resource(ref: {{type: "shelf", id: "{one}"}}) {{ ...Shelf }}' for at, one in enumerate(SHELVES)),
        f"""groups(params: {{limit: 100}}) {{ items {{
            members {{ {NAMED} }}
            two: members(limit: 2, offset: 1) {{ {NAMED} }}
            later: members(limit: 1, cursor: "{write_cursor((2,))}") {{ {NAMED} }}
            allMembers(limit: 2, cursor: "{write_cursor(("ana",))}") {{ {NAMED} }}
            subgroups(limit: 2) {{ {GROUPS} }}
            supergroups {{ {GROUPS} }} }} }}
        user(name: "ana") {{ groups(limit: 3) {{ {GROUPS} }} }} }}
        fragment Shelf on Resource {{
            children {{ {CHILDREN} }}
            first: children(limit: 1) {{ {CHILDREN} }}
            later: children(limit: 2, cursor: "{write_cursor(("shelf", "b"))}") {{ {CHILDREN} }} }}""",
    ]
)


class Writes:
    """Each method makes one random write, and says whether the gateway took it."""

    def __init__(self, rng, folder):
        self.rng, self.folder, self.imports = rng, folder, 0

    def _apply(self, server, *changes):
        return server.refusal(APPLY, c=changes) is None

    def _groups(self, server, count):
        ids = [one["id"] for one in server.field("{ groups(params: {limit: 100}) { items { id } } }")["items"]]
        return self.rng.sample(ids, count)

    def _placing(self):
        return {"registerResource": shelf(self.rng.choice(SHELVES[1:]), self.rng.choice(SHELVES[:3]))}

    def place(self, server):
        return self._apply(server, self._placing())

    def place_twice(self, server):
        return self._apply(server, self._placing(), self._placing())

    def make_root(self, server):
        return self._apply(server, {"registerResource": shelf(self.rng.choice(SHELVES), parent=None)})

    def rename_shelf(self, server):
        return self._apply(server, {"registerResource": shelf(self.rng.choice(SHELVES), name=str(self.rng.random()))})

    def unregister(self, server):
        return server.refusal(UNREGISTER, r=[shelf(self.rng.choice(SHELVES[1:]))]) is None

    def share(self, server):
        given = grant(self.rng.choice(USERS[:2]), "see", effect=self.rng.choice(["ALLOW", "DENY"]))
        return self._apply(
            server, {"setAcl": {"identity": resource("shelf", self.rng.choice(SHELVES)), "grants": [given]}}
        )

    def set_group(self, server):
        named = {"name": self.rng.choice(NAMES), "providerId": self.rng.choice(OWNERS)}
        return self._apply(server, {"setGroup": named | {"memberNames": self.rng.sample(USERS, 4)}})

    def rename_group(self, server):
        query = "mutation($i: String!, $n: String) { updateGroup(id: $i, name: $n) { id } }"
        return server.refusal(query, i=self._groups(server, 1)[0], n=self.rng.choice(NAMES) + " 2") is None

    def delete_group(self, server):
        return server.refusal("mutation($i: String!) { deleteGroup(id: $i) }", i=self._groups(server, 1)[0]) is None

    def _members(self, server, change):
        return self._apply(
            server, {change: {"groupId": self._groups(server, 1)[0], "users": self.rng.sample(USERS, 2)}}
        )

    def add_members(self, server):
        return self._members(server, "addMembers")

    def remove_members(self, server):
        return self._members(server, "removeMembers")

    def nest(self, server):
        inner = [{"name": name} for name in self.rng.sample(NAMES[:4], self.rng.randrange(4))]
        return self._apply(server, {"setGroup": {"name": "Crew", "providerId": "LARC", "subgroups": inner}})

    def delete_user(self, server):
        server.user(name := self.rng.choice(USERS[2:]))
        return server.refusal("mutation($n: String!) { deleteUser(name: $n) }", n=name) is None

    def load_export(self, server):
        self.imports += 1
        group_id, members = f"AG{self.rng.randrange(2)}-POLAR", self.rng.sample(USERS, 3)
        record = cmr_pages.group(group_id, f"{self.rng.choice(NAMES)} {group_id}", 1000 * self.imports, members=members)
        return bool(cmr_pages.Importer(server, self.folder)([record]))

    def simulate(self, server):
        query = "query($c: [ChangeInput!]!) { simulate(changes: $c) { __typename } }"
        joining = {"setGroup": {"name": "Draft", "memberNames": ["ana"]}}
        return server.refusal(query, c=[joining, {"registerResource": shelf("drafted", "a")}]) is None


KINDS = [name for name in vars(Writes) if not name.startswith("_")]


@contextmanager
def by_sql_alone(server):
    async def no_owners(_):
        return None

    server.gateway.store.head.latest = None
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(list_prefixes, "LONGEST_PREFIX", 0)
        monkeypatch.setattr(group_pages, "LONGEST_PREFIX", 0)
        monkeypatch.setattr(group_pages.GroupResults, "_owners", no_owners)
        yield


def fill(server):
    server.providers(*OWNERS[1:])
    server.define(**SHELF)
    server.resources(shelf("a"), *(shelf(one, "a") for one in SHELVES[1:]))
    server.set_acl(resource("shelf", "a"), grant("ana", "stock"))
    for at, name in enumerate(NAMES[:4]):
        for owner in OWNERS:
            server.group(name, USERS[at:], owner)
    for owner in OWNERS[1:]:
        server.set_acl(provider_object(owner, "GROUP"), grant("REGISTERED", "read"))
    return [ADMIN, server.user("ana"), server.user("Ben")]


@pytest.mark.parametrize(("seed", "prefix"), [(1, 3), (2, 500)])
def test_cached_pages_follow_every_kind_of_write(start_server, tmp_path, monkeypatch, full_run, seed, prefix):
    monkeypatch.setattr(list_prefixes, "LONGEST_PREFIX", prefix)
    warm, other, cold = start_server(), start_server(), start_server()
    tokens, rng, taken = fill(warm), random.Random(seed), Counter()
    writes, callers = Writes(rng, tmp_path), tokens if full_run else tokens[:2]
    for token in callers:
        warm.graphql(PAGES, token)

    for kind in [kind for _ in range(4 if full_run else 1) for kind in rng.sample(KINDS, len(KINDS))]:
        taken[kind] += any(getattr(writes, kind)(rng.choice([warm, other])) for _ in range(5))
        for token in callers:
            with by_sql_alone(cold):
                expected = cold.graphql(PAGES, token)
            assert warm.graphql(PAGES, token) == expected, kind

    assert [kind for kind in KINDS if not taken[kind]] == []


def test_warm_pages_take_no_statement(server):
    tokens = fill(server)
    query = PAGES.replace(", includeManaged: true", "")
    with server.statements() as seen:
        first = [server.graphql(query, token) for token in tokens]
        seen.clear()
        assert [server.graphql(query, token) for token in tokens] == first
    assert seen == []


def test_a_page_changes_when_a_grant_expires_with_no_write(server):
    ana, soon = server.user("ana"), server.clock.text(hours=1)
    server.define(**SHELF)
    server.resources(shelf("a"), shelf("b", "a"), shelf("c", "a"))
    server.set_acl(resource("shelf", "a"), grant("ana", "see"))
    server.set_acl(resource("shelf", "b"), grant("ana", "stock", expiresAt=soon))
    server.set_acl(resource("shelf", "c"), grant("ana", "see", effect="DENY", expiresAt=soon))
    query = """{ revision
        resource(ref: {type: "shelf", id: "a"}) { children { count items { id permissions } } } }"""

    before = server.graphql(query, ana)
    assert server.graphql(query, ana) == before
    server.clock.advance(hours=2)
    after = server.graphql(query, ana)

    assert after["revision"] == before["revision"]
    assert before["resource"]["children"] == {"count": 1, "items": [{"id": "b", "permissions": ["see", "stock"]}]}
    assert after["resource"]["children"] == {"count": 2, "items": [{"id": one, "permissions": ["see"]} for one in "bc"]}
