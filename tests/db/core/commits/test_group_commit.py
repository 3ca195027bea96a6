"""Writes that wait together share one commit, and each still behaves as if it had its own."""

import asyncio
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import pytest
from sqlalchemy import text

from grantgraph.access.errors import LimitExceeded, Unavailable
from grantgraph.access.events import Via
from grantgraph.db.core.reader import Loader
from grantgraph.db.core.transaction import Transaction
from grantgraph.db.queries import catalog
from grantgraph.db.tables import COMMIT, EVENT, EXPIRED_GRANT
from tests.db.core.commits.helpers import queued, release, rows_of, together, wait_for
from tests.harness.client import ADMIN, grant, resource
from tests.harness.consistency import assert_consistent
from tests.harness.postgres import sql
from tests.harness.servers import Server

APPLY = "mutation($c: [ChangeInput!]!) { apply(changes: $c) { revision } }"
ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"


def doc(name):
    return resource("Doc", name)


def sharing(name, subject, action="view"):
    return {"grant": {"identity": doc(name), "grant": grant(subject, action)}}


def applying(server, *changes, token=ADMIN):
    """A request that answers the code of its error, or None."""
    return lambda: server.refusal(APPLY, token, c=changes)


def writing(server, change):
    """A request that runs a function as a write, and answers what that raised."""

    async def write():
        try:
            await (await server.gateway.open_session(Via.CMR)).write(change, anonymous=True)
        except Exception as error:
            return error

    return lambda: server.run(write())


def with_documents(server):
    server.define(name="Doc", manageAction="share", actions=[{"name": "view"}, {"name": "share"}])
    server.resources(*({"type": "Doc", "id": name} for name in "abc"))
    return server


@pytest.fixture
def server(server):
    yield with_documents(server)
    assert_consistent(server)


def viewers(server, *names):
    return [name for name in names if server.allowed(name, doc("a"), "view")]


def test_each_write_of_a_commit_has_its_own_revision_and_instant(server):
    names, commits = ["ana", "ben", "chloe"], len(rows_of(server, COMMIT))

    revisions = together(server, *(partial(server.apply, sharing("a", name)) for name in names))

    events = rows_of(server, EVENT)[-3:]
    assert len(rows_of(server, COMMIT)) == commits + 1
    assert [str(event.revision) for event in events] == revisions
    assert events[0].at < events[1].at < events[2].at
    query = "query($c: [CheckInput!]!, $at: DateTime) { check(checks: $c, asOf: $at) { allowed } }"
    checks = [{"principal": {"user": name}, "target": doc("a"), "action": "view"} for name in names]
    then = [[one["allowed"] for one in server.field(query, c=checks, at=event.at.isoformat())] for event in events]
    assert then == [[True, False, False], [True, True, False], [True, True, True]]


LOSSES = {
    "a revoked grant": (
        "FORBIDDEN",
        'revoke(identity: {resource: {type: "Doc", id: "a"}}, subject: {groupId: "CREW"})',
    ),
    "a lost membership": ("FORBIDDEN", 'removeMembers(groupId: "CREW", users: ["ben"])'),
    "a revoked token": ("UNAUTHENTICATED", 'revokeToken(id: "TOKEN")'),
    "a disabled account": ("UNAUTHENTICATED", 'updateUser(user: {name: "ben", disabled: true})'),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_write_is_refused_for_what_an_earlier_write_of_its_commit_took_away(server, loss):
    (code, field), token, crew = LOSSES[loss], server.user("ben"), server.group("Crew", ["ben"])
    server.apply(sharing("a", crew, "share"))
    field = field.replace("CREW", crew).replace(
        "TOKEN", server.field("{ me { tokens { id } } }", token)["tokens"][0]["id"]
    )
    taking = f"mutation {{ {field} {'' if 'Token' in field else '{ __typename }'} }}"
    commits = len(rows_of(server, COMMIT))

    codes = together(
        server,
        applying(server, sharing("a", "before"), token=token),
        lambda: server.refusal(taking),
        applying(server, sharing("a", "after"), token=token),
    )

    assert codes == [None, None, code]
    assert len(rows_of(server, COMMIT)) == commits + 1
    assert viewers(server, "before", "after") == ["before"]


def test_a_write_may_use_a_right_that_an_earlier_write_of_its_commit_gave(server):
    by_ben = applying(server, sharing("a", "chloe"), token=server.user("ben"))

    assert together(server, by_ben, applying(server, sharing("a", "ben", "share")), by_ben) == ["FORBIDDEN", None, None]


@pytest.mark.parametrize("position", [0, 1, 2])
@pytest.mark.parametrize("reads_its_changes", [False, True])
def test_a_refused_write_leaves_nothing_and_fails_no_other(server, position, reads_its_changes):
    async def fail(ctx):
        await catalog.add_providers(ctx.db, ["LOST"])
        await ctx.db.rows(text("SELECT id FROM provider"))
        raise LimitExceeded("Too much.")

    refused = applying(server, sharing("a", "lost"), sharing("b", "lost"), sharing("missing", "lost"))
    requests = [applying(server, sharing("a", name)) for name in ("ana", "ben")]
    requests.insert(position, writing(server, fail) if reads_its_changes else refused)
    last = rows_of(server, EVENT)[-1].revision

    outcomes = together(server, *requests)

    assert [at for at, outcome in enumerate(outcomes) if outcome] == [position]
    assert viewers(server, "ana", "ben", "lost") == ["ana", "ben"]
    assert server.field("{ providers }") == []
    assert [event.revision for event in rows_of(server, EVENT)[-3:]] == [last, last + 1, last + 2]
    assert not any('"b"' in row.touched for row in rows_of(server, COMMIT) if row.revision > last)


def test_rows_that_the_database_refuses_fail_only_their_own_write(server, store_env, request):
    if url := store_env.get("GRANTGRAPH_DATABASE_URL"):
        sql(url, "ALTER TABLE acl_grant ADD CONSTRAINT picky CHECK (sid <> 'u:lost')")
        request.addfinalizer(lambda: sql(url, "ALTER TABLE acl_grant DROP CONSTRAINT picky"))
    else:
        with closing(sqlite3.connect(server.gateway.store.database.options.location)) as connection:
            refusal = "WHEN new.sid = 'u:lost' BEGIN SELECT raise(ABORT, 'no'); END"
            connection.execute(f"CREATE TRIGGER picky BEFORE INSERT ON acl_grant {refusal}")
    by_lost = applying(server, sharing("a", "guest-of-lost"), token=server.user("lost"))

    codes = together(
        server,
        applying(server, sharing("a", "ana")),
        applying(server, sharing("a", "lost", "share")),
        by_lost,
        applying(server, sharing("a", "ben")),
    )

    assert codes == [None, "INTERNAL", "FORBIDDEN", None]
    assert viewers(server, "ana", "guest-of-lost", "ben") == ["ana", "ben"]


@pytest.mark.parametrize(("column", "value"), [("sid", "\ud800"), ("sid", 2**70), ("expires_at", "no instant")])
def test_rows_that_cannot_be_sent_fail_only_their_own_write(server, column, value):
    async def unsendable(ctx):
        await catalog.add_providers(ctx.db, ["LOST"])
        ctx.db.add(EXPIRED_GRANT, {"acl_id": "a", "sid": "b", "expires_at": ctx.now, column: value})

    async def send_the_earlier_rows(ctx):
        await ctx.db.rows(text("SELECT id FROM provider"))

    failure, *others = together(
        server,
        writing(server, unsendable),
        applying(server, sharing("a", "ana")),
        writing(server, send_the_earlier_rows),
    )

    assert failure
    assert others == [None, None]
    assert (server.field("{ providers }"), viewers(server, "ana")) == ([], ["ana"])


@pytest.mark.parametrize("slow", ["read", "change"])
def test_a_write_that_times_out_leaves_nothing_and_fails_no_other(start_server, slow):
    server = with_documents(start_server(max_statement_seconds=0.4))

    async def dawdle(ctx):
        await catalog.add_providers(ctx.db, ["LOST"])
        if slow == "read":
            await ctx.db.rows(text(ENDLESS))
        ctx.db.execute(text(f"UPDATE head SET next_acl = ({ENDLESS})"))

    first, failure, last = together(
        server, applying(server, sharing("a", "ana")), writing(server, dawdle), applying(server, sharing("a", "ben"))
    )

    assert (first, type(failure), last) == (None, LimitExceeded, None)
    assert viewers(server, "ana", "ben") == ["ana", "ben"]
    assert server.field("{ providers }") == []
    assert_consistent(server)


def test_a_write_whose_request_is_cancelled_leaves_nothing(server):
    async def cancelled():
        async def change(ctx):
            await catalog.add_providers(ctx.db, ["LOST"])
            request.cancel()

        request = asyncio.create_task((await server.gateway.open_session(Via.CMR)).write(change, anonymous=True))
        await asyncio.wait([request])

    together(server, lambda: server.run(cancelled()), applying(server, sharing("a", "ana")))

    assert (server.field("{ providers }"), viewers(server, "ana")) == ([], ["ana"])


@pytest.mark.parametrize("succeeds", [True, False])
def test_nothing_is_answered_or_shown_before_the_commit_is_durable(server, monkeypatch, succeeds):
    reached, go_on, commit = threading.Event(), threading.Event(), Transaction.commit

    async def slowly(transaction):
        reached.set()
        await asyncio.to_thread(go_on.wait, 30)
        if not succeeds:
            raise Unavailable("The disk is full.")
        await commit(transaction)

    creating = partial(server.refusal, 'mutation { createGroup(name: "Crew") { id } }')
    with monkeypatch.context() as patch, ThreadPoolExecutor(3) as pool:
        patch.setattr(Transaction, "commit", slowly)
        replies = queued(server, pool, [applying(server, sharing("a", "ana")), creating, creating])
        wait_for(reached.is_set)
        meanwhile = viewers(server, "ana"), [reply.done() for reply in replies]
        go_on.set()
        codes = [reply.result() for reply in replies]

    assert meanwhile == ([], [False] * 3)
    assert codes == ([None, None, "CONFLICT"] if succeeds else ["UNAVAILABLE"] * 3)
    assert viewers(server, "ana") == ["ana"] * succeeds


def test_a_write_sees_what_another_gateway_changed_while_it_waited(server, start_server):
    other, token = start_server(), server.user("ben")
    server.apply(sharing("a", "ben", "share"))
    server.apply(sharing("a", "before"), token=token)
    revoking = {"revoke": {"identity": doc("a"), "subject": {"user": "ben"}}}

    codes = together(server, applying(server, sharing("a", "after"), token=token), applying(other, revoking))

    assert codes == ["FORBIDDEN", None]


def test_a_failure_to_prefetch_keys_fails_no_write(server):
    async def too_slow(*_):
        raise LimitExceeded("Too slow.")

    async def register(provider):
        session, keys = await server.gateway.open_session(Via.CMR), [(Loader("slow", too_slow, None), "key")]
        await session.write(lambda ctx: catalog.add_providers(ctx.db, [provider]), True, lambda: keys)

    together(server, *(lambda one=one: server.run(register(one)) for one in ("A", "B")))

    assert server.field("{ providers }") == ["A", "B"]


def test_grants_that_share_a_commit_share_its_statements(server):
    server.resources(*({"type": "Doc", "id": str(number)} for number in range(12)))
    token = server.user("ana")
    server.apply(*(sharing(str(number), "ana", "share") for number in range(12)))

    def statements(count, user):
        requests = [applying(server, sharing(str(n), f"{user}{n}"), token=token) for n in range(count)]
        with server.statements(cold=False) as seen:
            assert not any(together(server, *requests))
        return len(seen)

    statements(12, "ben")  # warms the cache
    assert statements(12, "chloe") <= statements(1, "dev") + 1  # one more may prune the change log


def test_a_write_follows_another_gateways_commit_on_its_own_connection(server, store_env, monkeypatch):
    """Those who wait for its lock may hold all of a PgBouncer's other connections."""
    commits, head, reads = server.gateway.store.commits, server.gateway.store.head, []
    assert viewers(server, "ana", "ben") == []
    server.run(commits._turn.acquire())
    with Server(store_env) as other, ThreadPoolExecutor(1) as pool, monkeypatch.context() as patch:
        waiting = pool.submit(server.apply, sharing("a", "ben"))
        wait_for(lambda: commits._waiting)
        other.apply(sharing("a", "ana"))
        patch.setattr(head, "current", lambda current=head.current: reads.append(1) or current())
        release(server)
        revision = waiting.result()
        assert (reads, head.latest.revision) == ([], int(revision))
    assert viewers(server, "ana", "ben") == ["ana", "ben"]
