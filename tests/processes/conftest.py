"""Here each test runs on SQLite, on PostgreSQL, and (`make test-pgbouncer`) on PostgreSQL behind PgBouncer."""

import pytest

from tests.harness.peers.pgbouncer import pgbouncer
from tests.processes.helpers import POSTGRESQL_ROUTES, URL


@pytest.fixture(params=["sqlite", *POSTGRESQL_ROUTES])
def route(request):
    return request.param


@pytest.fixture
def database(route):
    return "sqlite" if route == "sqlite" else "postgresql"


@pytest.fixture
def direct_env(new_store):
    """The test's store, with no PgBouncer in between."""
    return new_store()


@pytest.fixture
def store_env(route, direct_env):
    if route == "pgbouncer":
        with pgbouncer(direct_env[URL]) as bouncer:
            yield direct_env | {URL: bouncer.url}
    else:
        yield direct_env
