"""A write is answered before its connection has been given back, and the store may close just then."""

import asyncio

from grantgraph.access.events import Via
from grantgraph.access.formats.times import system_clock
from grantgraph.db.core.budget import Budget
from grantgraph.db.store import Store
from tests.harness.servers import settings_of


async def change_nothing(_writer):
    """It ends in a rollback, which takes longer than the end of a commit does."""


def test_a_store_that_closes_right_after_a_write_leaves_no_connection_open(store_env):
    async def write_and_close():
        store = Store(settings_of(store_env).store_options())
        await store.open()
        pool = store.database.engine.pool  # closing replaces it
        await store.commits.write(change_nothing, system_clock, Via.CLI, Budget(), None)
        await store.close()
        return store.database.connections_in_use, pool.checkedin()

    assert asyncio.run(write_and_close()) == (0, 0)
