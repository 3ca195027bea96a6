"""What one test's server leaves to the next."""

import pytest
from sqlalchemy import func, select

from tests.harness.open_connections import process_ids_of_connections_to
from tests.harness.servers import Server


@pytest.fixture
def database():
    return "postgresql"


def test_the_next_server_has_a_connection_of_the_last(store_env):
    async def process_id(database):
        async with database.engine.connect() as connection:
            return await connection.scalar(select(func.pg_backend_pid()))

    with Server(store_env):
        pass
    left = process_ids_of_connections_to(store_env["GRANTGRAPH_DATABASE_URL"])

    with Server(store_env) as server:
        assert server.run(process_id(server.gateway.store.database)) in left


def test_a_connection_that_was_left_in_a_transaction_is_not_handed_on(store_env):
    async def leave_a_write(database):
        connection = await database.connect_to_postgresql()
        await connection.execute("BEGIN; INSERT INTO provider VALUES ('LEFT')")
        return connection

    with Server(store_env) as server:
        left = server.run(leave_a_write(server.gateway.store.database))

    with Server(store_env) as server:
        assert (left.is_closed(), server.field("{ providers }")) == (True, [])
