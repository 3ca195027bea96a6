"""Making a store and looking into it, from outside the gateway."""

import asyncio
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import asyncpg

from grantgraph.db.core.engine import StoreOptions
from grantgraph.db.store import Store
from grantgraph.server.startup import build_gateway, open_gateway
from tests.harness import open_connections
from tests.harness.postgres import run_in_thread, sql
from tests.harness.servers import settings_of


def migrated(location):
    """Makes the tables in a SQLite file or at a PostgreSQL URL, and answers that location."""

    async def migrate():
        store = Store(StoreOptions(location))
        await store.open()
        await store.close()

    run_in_thread(migrate())
    return location


def start_once(env):
    """What a gateway's first start does to its store: it makes the administrator."""

    async def start():
        async with open_gateway(build_gateway(settings_of(env))):
            pass

    run_in_thread(start())


def run_sql(env, statement):
    if url := env.get("GRANTGRAPH_DATABASE_URL"):
        return [tuple(row) for row in sql(url, statement)]
    with closing(sqlite3.connect(Path(env["GRANTGRAPH_DATA_DIR"], "grantgraph.db"))) as connection, connection:
        return connection.execute(statement).fetchall()


# Any change to a table's definition, its grants or its statistics shows in this.
_CATALOG = " UNION ALL ".join(
    f"SELECT '{name}', count(*), max(xmin::text::bigint) FROM pg_{name}"
    for name in ("class", "attribute", "depend", "namespace", "statistic", "db_role_setting")
)
_OTHER_CONNECTIONS = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
_MOST_PAGES_REUSED = 100


def _sql_to_restore(url, tables):
    """Gives another database the rows that this one has now."""
    # As a replica, the session does not check foreign keys, so the order of the tables does not matter.
    script = "SET session_replication_role = replica;"
    rows_of_each = ", ".join(f"(SELECT quote_literal(json_agg({name})) FROM {name})" for name in tables)
    for name, rows in zip(tables, sql(url, f"SELECT {rows_of_each}")[0], strict=True):
        script += f"DELETE FROM {name};"
        if rows:
            script += f"INSERT INTO {name} SELECT * FROM json_populate_recordset(NULL::{name}, {rows});"
    return script


class PostgresqlStores:
    """Lends databases that have the tables, and no data but at most the administrator.

    Copying the template takes longer than most tests do, so a database that comes back is emptied and lent again.
    It is dropped if the test changed anything but rows, or stored enough to sway the planner in a later test.
    """

    def __init__(self, postgres):
        self._postgres, self._free = postgres, []
        self._connections = {}
        """By URL, for emptying. They live on one event loop, in a thread of its own."""
        self._runner, self._thread = asyncio.Runner(), ThreadPoolExecutor(1)
        self._template = migrated(postgres.create_database())
        self._catalog = sorted(map(tuple, sql(self._template, _CATALOG)))
        tables = [
            name for (name,) in sql(self._template, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
        ]
        self._pages = f"SELECT ({' + '.join(f'pg_relation_size({name!r})' for name in tables)}) / 8192"
        self._to_blank = _sql_to_restore(self._template, tables)
        with self.copy() as url:
            start_once({"GRANTGRAPH_DATABASE_URL": url})
            self._to_started = _sql_to_restore(url, tables)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for url in self._free:
            self._drop(url)
        self._thread.submit(self._runner.close).result()
        self._thread.shutdown()

    def _run(self, coroutine):
        return self._thread.submit(self._runner.run, coroutine).result()

    def copy(self):
        """A database that nobody else is connected to, and that is dropped afterwards."""
        return self._postgres.database(copy_of=self._template)

    @contextmanager
    def lend(self, started):
        """A database to which earlier tests may have left idle connections."""
        url = self._free.pop() if self._free else self._create()
        self._run(self._connections[url].execute(self._to_started if started else self._to_blank))
        yield url
        if self._run(self._can_be_lent_again(url)):
            self._free.append(url)
        else:
            self._drop(url)

    def _create(self):
        url = self._postgres.create_database(copy_of=self._template)
        self._connections[url] = self._run(asyncpg.connect(url, ssl=False))
        open_connections.keep_connections_to(url)
        return url

    def _drop(self, url):
        self._run(self._connections.pop(url).close())
        self._thread.submit(open_connections.close_connections_to, url).result()
        self._postgres.drop_database(url)

    async def _can_be_lent_again(self, url):
        connection = self._connections[url]
        catalog = sorted(map(tuple, await connection.fetch(_CATALOG)))
        if catalog != self._catalog or await connection.fetchval(self._pages) > _MOST_PAGES_REUSED:
            return False
        others = {pid for (pid,) in await connection.fetch(_OTHER_CONNECTIONS)}
        return others == set(open_connections.process_ids_of_connections_to(url))
