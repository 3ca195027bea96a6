"""Every test that takes `server`, `start_server`, `store_env` or `processes` runs once on each database."""

import logging
import os
import shutil
import tempfile
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests.harness import open_connections, speedups
from tests.harness.postgres import Postgres
from tests.harness.processes import Processes
from tests.harness.servers import Server
from tests.harness.stores import PostgresqlStores, migrated, start_once

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, print_blob=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--pin-workers", action="store_true", help="keep each worker and its PostgreSQL on one core")


@pytest.hookimpl(wrapper=True)
def pytest_xdist_auto_num_workers(config):
    """Unpinned, one more than there are cores, since a worker often waits for the processes that it started."""
    return (yield) + (0 if config.getoption("pin_workers") else 1)


def pytest_configure(config):
    if config.getoption("pin_workers") and (worker := os.environ.get("PYTEST_XDIST_WORKER")):
        speedups.stay_on_one_core(int(worker.removeprefix("gw")))


def pytest_runtest_logfinish():
    speedups.collect_garbage_between_tests()


@pytest.fixture(scope="session", autouse=True)
def _speedups():
    with pytest.MonkeyPatch.context() as monkeypatch:
        speedups.collect_garbage_rarely(monkeypatch)
        speedups.read_each_query_once(monkeypatch)
        speedups.make_engines_cheap(monkeypatch)
        speedups.list_the_consoles_files_once(monkeypatch)
        speedups.skip_an_empty_environment(monkeypatch)
        open_connections.reuse_connections(monkeypatch)
        yield


@pytest.fixture(autouse=True)
def cheap_password_hashing():
    with pytest.MonkeyPatch.context() as monkeypatch:  # not the test's own, which the test may undo
        speedups.hash_cheaply(monkeypatch)
        yield


@pytest.fixture(autouse=True)
def _no_outside_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("GRANTGRAPH_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def no_errors_logged(caplog):
    """Fails the test if anything is logged as an error while it runs."""
    yield
    errors = [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]
    assert {f"{record.getMessage()} {record.exc_info and record.exc_info[1]!r}"[:300] for record in errors} == set()


@pytest.fixture(params=[pytest.param(False, id="short"), pytest.param(True, id="full", marks=pytest.mark.slow)])
def full_run(request):
    """A long search or a large load runs twice: briefly in `make test`, and in full in `make test-slow`.

    Only the full run is long enough to require that every kind of case came up.
    """
    return request.param


@pytest.fixture(scope="session")
def postgres():
    """Without autovacuum, so that a reused database gains no statistics between one test and the next."""
    with Postgres(autovacuum=False) as running:
        yield running


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    return request.param


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    """A file with the tables in it and no data."""
    return migrated(tmp_path_factory.mktemp("template") / "grantgraph.db")


@pytest.fixture(scope="session")
def started_sqlite_template(sqlite_template, tmp_path_factory):
    copy = shutil.copy(sqlite_template, folder := tmp_path_factory.mktemp("template"))
    start_once({"GRANTGRAPH_DATA_DIR": folder})
    return copy


@pytest.fixture(scope="session")
def postgresql_stores(postgres):
    with PostgresqlStores(postgres) as stores:
        yield stores


@pytest.fixture
def new_store(request, database, tmp_path_factory):
    """Makes a store without data, and answers the environment variables that name it.

    It has its tables already, unless the test has the mark `unmigrated`. With that mark or `slow`, no other test has
    used it. Otherwise `started` gives it the administrator too, which spares a gateway that write.
    """
    unmigrated, slow = map(request.node.get_closest_marker, ("unmigrated", "slow"))
    fixture = request.getfixturevalue
    source = database == "postgresql" and fixture("postgres" if unmigrated else "postgresql_stores")

    def new_database(started):
        return source.database() if unmigrated else source.copy() if slow else source.lend(started)

    with ExitStack() as stack:

        def make(started=False):
            env = {"GRANTGRAPH_DATA_DIR": tempfile.mkdtemp(prefix="data", dir=tmp_path_factory.getbasetemp())}
            if database == "postgresql":
                env["GRANTGRAPH_DATABASE_URL"] = stack.enter_context(new_database(started))
            elif not unmigrated:
                template = fixture("started_sqlite_template" if started and not slow else "sqlite_template")
                shutil.copy(template, env["GRANTGRAPH_DATA_DIR"])
            return env

        yield make


@pytest.fixture
def store_env(request, new_store):
    return new_store(started="server" in request.fixturenames)


@pytest.fixture
def start_server(store_env):
    """Starts the app on this test's store, with settings by field name. Call it twice for two gateways."""
    with ExitStack() as stack:
        yield lambda **overrides: stack.enter_context(Server(store_env, **overrides))


@pytest.fixture
def server(start_server):
    return start_server()


@pytest.fixture
def processes(store_env):
    """Runs the real `grantgraph` command on this test's store."""
    with Processes(store_env) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    from tests.harness.peers.browsers import chromium  # most runs need no Playwright, which is slow to import

    with chromium() as launched:
        yield launched
