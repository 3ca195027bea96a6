"""Hosts that never answer, and servers that freeze. Each time limit that must not be used is an hour."""

import asyncio
import socket
import time

import pytest

from grantgraph.access.errors import Unavailable
from tests.db.core.postgres.helpers import WHO, ask_store, select, with_database
from tests.harness.peers.pgbouncer import POOL_SIZE, pgbouncer
from tests.harness.postgres import Postgres, sql

pytestmark = pytest.mark.slow

HOUR = 3600
NO_HANG = 60
SLEEPERS = "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'"


@pytest.fixture
def silent_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


@pytest.mark.parametrize(
    ("template", "seconds"),
    [
        ("127.0.0.1:SILENT,127.0.0.1:{port}/app", 2),
        ("/app?host=127.0.0.1,127.0.0.1&port=SILENT,{port}&connect_timeout=0", 2),
        ("127.0.0.1,127.0.0.1/app?port=SILENT,{port}&connect_timeout=2", HOUR),
    ],
)
def test_a_silent_first_host_is_passed_over(secured, silent_port, template, seconds):
    url = "postgresql://ana:hush@" + secured.fill(template).replace("SILENT", str(silent_port))

    def ask(database):
        return asyncio.wait_for(select(database, WHO), NO_HANG)

    assert with_database(url, ask, connect_seconds=seconds) == "ana app"


@pytest.mark.parametrize("query", ["sslmode=require", "host={folder}"])
def test_statements_in_flight_and_those_queued_behind_them_end_when_the_server_freezes(secured, query):
    async def freeze(database):
        reads = [asyncio.create_task(select(database, f"pg_sleep({HOUR})")) for _ in range(3)]
        async with asyncio.timeout(NO_HANG):
            while len(await asyncio.to_thread(sql, secured.url(), SLEEPERS)) < 2:  # noqa: ASYNC110
                await asyncio.sleep(0.02)
            with secured.frozen():
                failures = await asyncio.gather(*reads, return_exceptions=True)
        return {(type(failure), str(failure)) for failure in failures}, await select(database, WHO)

    url = secured.fill(f"{{app}}?connect_timeout={HOUR}&{query}")
    try:
        outcome = with_database(url, freeze, connect_seconds=2, statement_seconds=HOUR, pool_size=2)
    finally:
        sql(secured.url(), SLEEPERS.replace("SELECT", "SELECT pg_terminate_backend(pid, 5000)"))

    assert outcome == ({(Unavailable, "The store is unavailable: it did not answer in time.")}, "ana app")


def test_a_commit_in_flight_ends_too_and_says_that_its_outcome_is_unknown(secured):
    async def freeze(database):
        transaction = await database.begin(write=True)
        try:
            with secured.frozen():
                await asyncio.wait_for(transaction.commit(), NO_HANG)
        finally:
            await transaction.close()

    with pytest.raises(Unavailable, match=r"did not answer in time\. The change may or may not"):
        with_database(secured.url(), freeze, connect_seconds=2, statement_seconds=HOUR)


def test_a_long_statement_keeps_its_time_on_a_server_that_admits_nobody_else(secured):
    sql(secured.url(), "CREATE USER single PASSWORD 'hush' CONNECTION LIMIT 1")

    assert ask_store(secured.fill("{app}?user=single"), "1 FROM pg_sleep(4)", connect_seconds=2, statement_seconds=HOUR)


def test_a_pause_of_the_gateway_is_not_taken_for_silence(secured):
    async def pause(database):
        read = asyncio.create_task(select(database, "1 FROM pg_sleep(8)"))
        while not database.connections_in_use:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        await asyncio.sleep(0.3)
        while not read.done():
            time.sleep(0.7)  # noqa: ASYNC251
            await asyncio.sleep(0)
        return await read

    assert with_database(secured.url(), pause, connect_seconds=1, statement_seconds=HOUR) == 1


@pytest.mark.pgbouncer
def test_long_statements_keep_their_time_when_they_fill_the_pool_of_a_pgbouncer(postgres):
    async def fill(database):
        return await asyncio.gather(*(select(database, "1 FROM pg_sleep(5)") for _ in range(POOL_SIZE)))

    with pgbouncer(postgres.url()) as bouncer:
        assert with_database(bouncer.url, fill, statement_seconds=HOUR, connect_seconds=3) == [1] * POOL_SIZE


def test_after_a_failover_no_pooled_connection_leads_to_the_former_primary(postgres):
    async def fail_over(database):
        ports = [await select(database, "inet_server_port()")]
        with former.frozen():
            await (await database.connect_to_postgresql()).close()  # as the read of the head does
        return [*ports, await select(database, "inet_server_port()")]

    with Postgres() as former:
        url = postgres.url().replace("@", f"@127.0.0.1:{former.port},")
        assert with_database(url, fail_over, connect_seconds=2) == [former.port, postgres.port]
