"""The cache and the head read, driven step by step so that each race happens for certain."""

import asyncio
import tracemalloc

import pytest
from sqlalchemy import select

from grantgraph.access.errors import Unauthenticated
from grantgraph.access.events import Via
from grantgraph.access.people import TokenKind
from grantgraph.db.core.reader import Reader
from grantgraph.db.queries import catalog
from grantgraph.db.queries.accounts import principals
from grantgraph.db.queries.acls import acls
from grantgraph.db.tables import HEAD
from grantgraph.service.authentication import sign_in
from tests.harness.client import grant
from tests.harness.stores import run_sql

TOKEN = {"systemObject": "TOKEN"}
SLOT = ("system", "TOKEN")


def test_a_warm_check_runs_no_statement_and_a_write_drops_only_what_it_touched(server):
    crew, other = server.group("Crew", ["ana"]), server.group("Other")
    server.set_acl(TOKEN, grant(crew, "read"))
    with server.statements() as seen:
        assert server.allowed("ana", TOKEN, "read")
        assert seen
        seen.clear()
        assert server.allowed("ana", TOKEN, "read")
        assert seen == []

        server.apply({"addMembers": {"groupId": other, "users": ["ben"]}})
        seen.clear()
        assert server.allowed("ana", TOKEN, "read")
        assert seen == []

        server.apply({"removeMembers": {"groupId": crew, "users": ["ANA"]}})
        assert not server.allowed("ana", TOKEN, "read")


def test_requests_that_arrive_together_share_one_head_read_and_a_later_one_gets_its_own(server, monkeypatch):
    watcher, reads = server.gateway.store.head, []
    real_read = watcher._read

    async def scenario():
        started, release = asyncio.Event(), asyncio.Event()

        async def slow_read():
            reads.append(version := await real_read())
            started.set()
            await release.wait()
            return version

        monkeypatch.setattr(watcher, "_read", slow_read)
        early = [watcher.current() for _ in range(10)]
        await started.wait()
        async with server.gateway.operator_write() as ctx:
            await catalog.add_providers(ctx.db, ["NEW"])
        late = [watcher.current() for _ in range(10)]
        release.set()
        return [{version.revision for version in await asyncio.gather(*group)} for group in (early, late)]

    early, late = server.run(scenario())

    assert len(reads) == 2
    assert (early, late) == ({reads[0].revision}, {reads[0].revision + 1})


@pytest.mark.parametrize("groups_from", ["the cache", "a shared load", "its own snapshot"])
def test_one_read_never_mixes_two_revisions(server, groups_from):
    """Ana leaves the group, and then the group is granted: her old groups with the new ACL would allow her."""
    crew = server.group("Crew", ["ana"])
    holds = groups_from == "its own snapshot"
    if groups_from == "the cache":
        assert not server.allowed("ana", {"systemObject": "USER"}, "read")
    runs = []

    def write():
        server.apply({"removeMembers": {"groupId": crew, "users": ["ana"]}})
        server.set_acl(TOKEN, grant(crew, "read"))

    async def decide(reader):
        if holds:
            await reader.rows(select(HEAD))
        is_member = crew in (await reader.one(principals.BY_KEY, "ana")).subject_keys
        if not runs:
            await asyncio.to_thread(write)
        runs.append(is_member)
        return is_member, bool((await reader.one(acls.BY_ACL_KEY, SLOT)).acls)

    async def scenario():
        return await (await server.gateway.open_session(Via.CLI)).with_reader(decide)

    # A snapshot of its own holds. Without one, the read notices the move and starts again.
    assert server.run(scenario()) == ((True, False) if holds else (False, True))
    assert runs == ([True] if holds else [True, False])


def test_a_load_that_raced_with_a_write_does_not_enter_the_cache(server):
    crew = server.group("Crew", ["ana"])
    acl_id = server.set_acl(TOKEN, grant(crew, "read"))
    store = server.gateway.store

    async def scenario():
        snapshot = store.snapshot(await store.head.current())
        reader = Reader(snapshot)
        await reader.one(principals.BY_KEY, "someone")  # begins the snapshot
        await asyncio.to_thread(server.apply, {"deleteAcl": acl_id})
        await store.head.current()
        outdated = await reader.one(acls.BY_ACL_KEY, SLOT)
        await snapshot.close()
        return outdated

    assert [acl.id for acl in server.run(scenario()).acls] == [acl_id]
    assert not server.allowed("ana", TOKEN, "read")


def test_a_token_that_was_just_admitted_is_still_refused_where_its_kind_does_not_serve(server):
    token = server.user("ana")

    async def admit(kind):
        session = await server.gateway.open_session(Via.CLI)
        await sign_in.with_token(session, token, [kind])
        return session.caller.name

    assert [server.run(admit(TokenKind.API)) for _ in range(2)] == ["ana", "ana"]
    with pytest.raises(Unauthenticated):
        server.run(admit(TokenKind.SESSION))


def test_a_gateway_that_missed_part_of_the_log_drops_its_cache(start_server, store_env):
    one, other = start_server(), start_server()
    crew = one.group("Crew", ["ana"])
    one.set_acl(TOKEN, grant(crew, "read"))
    assert other.allowed("ana", TOKEN, "read")

    one.apply({"removeMembers": {"groupId": crew, "users": ["ana"]}})
    one.providers("LATER")
    run_sql(store_env, "DELETE FROM commit_log WHERE revision < (SELECT revision FROM head)")

    assert not other.allowed("ana", TOKEN, "read")


def test_a_write_that_touches_too_many_keys_to_list_drops_them_all(start_server):
    one, other = start_server(), start_server()
    crew = one.group("Crew", [f"user{number}" for number in range(6000)])
    one.set_acl(TOKEN, grant(crew, "read"))
    assert other.allowed("user5999", TOKEN, "read")

    one.graphql("mutation($id: String!) { updateGroup(id: $id, memberNames: []) { id } }", id=crew)

    assert not other.allowed("user5999", TOKEN, "read")


def test_a_cached_grant_and_a_cached_token_still_expire(server):
    server.set_acl(TOKEN, grant("REGISTERED", "read", expiresAt=server.clock.text(hours=1)))
    query = 'mutation($at: DateTime) { createToken(label: "brief", expiresAt: $at) { secret } }'
    token = server.field(query, at=server.clock.text(hours=1))["secret"]
    assert server.allowed("ana", TOKEN, "read")
    assert server.refusal("{ me { name } }", token) is None

    server.clock.advance(hours=1, seconds=1)

    assert not server.allowed("ana", TOKEN, "read")
    assert server.refusal("{ me { name } }", token) == "UNAUTHENTICATED"


def test_the_cache_keeps_to_its_bound(start_server):
    server = start_server(cache_mb=1)
    server.providers("P")
    server.collections({"conceptId": "C1-P"})
    ids = [f"G{number}-P" for number in range(8000)]
    server.granules(
        *({"conceptId": one, "collectionConceptId": "C1-P", "startDate": "2020-01-01T00:00:00Z"} for one in ids)
    )

    async def load_all():
        session = await server.gateway.open_session(Via.CLI)
        for start in range(0, len(ids), 500):
            batch = ids[start : start + 500]
            found = await session.with_reader(lambda reader, batch=batch: reader.many(catalog.ITEM, batch))
            assert all(found.values())
        cache = session.version.cache
        entries, held = len(cache), tracemalloc.get_traced_memory()[0]
        cache.advance(cache.revision, None)
        return entries, held - tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        entries, freed = server.run(load_all())
    finally:
        tracemalloc.stop()

    assert 500 < entries < 4000
    assert 100_000 < freed < 1 << 20


@pytest.mark.parametrize("api", ["REST", "GraphQL"])
def test_2000_cold_granules_take_at_most_ten_statements(server, api):
    server.providers("P", "Q")
    server.collections(*({"conceptId": f"C{number}-{'PQ'[number % 2]}"} for number in range(100)))
    ids = [f"G{1200000000 + number}-{'PQ'[number % 2]}" for number in range(2000)]
    server.granules(
        *({"conceptId": one, "collectionConceptId": f"C{number % 100}-{one[-1]}"} for number, one in enumerate(ids))
    )
    server.set_acl(
        {"catalogItems": {"providerId": "P", "name": "All", "granuleApplicable": True}}, grant("REGISTERED", "read")
    )
    token = server.user("ana")

    with server.statements() as seen:
        if api == "REST":
            form = {"user_id": "ben", "concept_id": ids}
            held = server.http.post("/permissions", data=form, headers={"Echo-Token": token}).json()
        else:
            query = "query($p: PermissionsInput) { permissions(params: $p) { items { conceptId permissions } } }"
            items = server.field(query, token, p={"userId": "ben", "conceptIds": ids})["items"]
            held = {one["conceptId"]: one["permissions"] for one in items}

    assert held == {one: ["read"] if one.endswith("P") else [] for one in ids}
    assert len(seen) + 1 <= 10  # one more for the head read
