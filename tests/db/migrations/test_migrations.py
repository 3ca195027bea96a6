import asyncio
import stat
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from grantgraph.db import migrate, tables
from grantgraph.db.core.engine import Database, StoreOptions
from tests.harness.servers import Server, settings_of
from tests.harness.stores import run_sql
from tests.processes.helpers import create_group, post

pytestmark = pytest.mark.unmigrated


def test_the_migrations_make_exactly_the_tables_of_the_models(server):
    async def differences():
        async with server.gateway.store.database.engine.connect() as connection:
            return await connection.run_sync(
                lambda sync: compare_metadata(
                    MigrationContext.configure(sync, opts={"version_table": migrate.VERSION_TABLE}), tables.METADATA
                )
            )

    assert server.run(differences()) == []


def test_the_format_known_without_alembic_is_its_newest_revision():
    assert ScriptDirectory(str(Path(migrate.__file__).with_name("migrations"))).get_heads() == [migrate.FORMAT]


@pytest.mark.slow
def test_processes_that_start_together_make_one_store_one_administrator_and_one_token(processes, store_env):
    started = [processes.start(GRANTGRAPH_ADMIN_TOKEN=None) for _ in range(4)]
    printed = [word for one in started for word in one.wait_until_ready().output().split() if word.startswith("gg_")]

    assert len(printed) == 1
    assert run_sql(store_env, "SELECT name FROM account") == [("admin",)]
    assert [one.field("{ me { isAdmin } }", printed[0]) for one in started] == [{"isAdmin": True}] * 4


@pytest.mark.slow
def test_a_store_from_a_newer_version_is_refused_and_left_alone(server, processes, store_env):
    run_sql(store_env, "UPDATE grantgraph_version SET version_num = '9999'")

    done = processes.run("token", "admin")

    assert done.returncode == 2
    assert "format 9999, from a newer version" in done.stderr
    assert "Traceback" not in done.stderr
    assert run_sql(store_env, "SELECT version_num FROM grantgraph_version") == [("9999",)]


def test_a_running_gateway_answers_nothing_while_its_store_has_another_format(server, store_env):
    def replies():
        check = server.http.get("/permissions", params={"user_type": "guest", "system_object": "USER"})
        return [check, post(server, create_group("Crew")), server.http.get("/health")]

    assert not server.allowed("guest", {"systemObject": "USER"}, "read")
    run_sql(store_env, "UPDATE grantgraph_version SET version_num = '9999'")
    assert [(reply.status_code, "format 9999" in reply.text) for reply in replies()] == [(503, True)] * 3

    run_sql(store_env, f"UPDATE grantgraph_version SET version_num = '{migrate.FORMAT}'")
    assert [reply.status_code for reply in replies()] == [200] * 3


def test_a_migration_that_fails_leaves_no_table_behind(store_env):
    location = settings_of(store_env).store_options().location
    run_sql(store_env, "CREATE TABLE token (in_the_way INTEGER)")

    async def attempt():
        database = Database(StoreOptions(location))
        try:
            return await asyncio.gather(migrate.migrate(database), return_exceptions=True)
        finally:
            await database.close()

    (outcome,) = asyncio.run(attempt())

    listing = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
    assert "token" in str(outcome)
    assert run_sql(store_env, listing if isinstance(location, str) else "SELECT name FROM sqlite_master") == [
        ("token",)
    ]


def test_the_sqlite_file_is_private_and_in_wal_mode(tmp_path):
    env = {"GRANTGRAPH_DATA_DIR": str(tmp_path / "a folder?with#odd%20marks")}
    with Server(env) as server:
        server.providers("P")
        modes = {stat.S_IMODE(path.stat().st_mode) for path in Path(env["GRANTGRAPH_DATA_DIR"]).iterdir()}

    assert modes == {0o600}
    assert run_sql(env, "PRAGMA journal_mode") == [("wal",)]
