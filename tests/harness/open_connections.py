"""Hands a stopped server's PostgreSQL connections to the next server on the same database, as a pooler would.

A new connection is a new process with cold caches, and a gateway needs several, which costs more than most tests do.
Each test still has a gateway, a pool and a cache of its own. A connection belongs to the event loop that opened it, so
the loop is handed on too.
"""

import asyncio
from contextlib import suppress

import asyncpg
import uvloop

from grantgraph.db.core.engine import Database
from grantgraph.db.core.postgres import connection as connections

_unused_loops = {}
"""By the URL of each database whose connections are kept."""
_running = {}


class _Connection(connections.Connection):
    is_kept = False

    def terminate(self):
        if not self.is_kept:
            super().terminate()

    async def close(self, *, timeout=None):  # noqa: ASYNC109, asyncpg's signature
        if not self.is_kept:
            await super().close(timeout=timeout)


def reuse_connections(monkeypatch):
    connect = Database.connect_to_postgresql

    async def reuse_or_connect(database):
        loop = _running.get(asyncio.get_running_loop())
        if not loop or loop.url != database.options.location or loop.url not in _unused_loops:
            return await connect(database)
        if connection := loop.take(database.options):
            database._hosts.last_primary = connection.host
        else:
            connection = await connect(database)
        loop.in_use[connection] = database.options
        return connection

    monkeypatch.setattr(connections, "Connection", _Connection)
    monkeypatch.setattr(Database, "connect_to_postgresql", reuse_or_connect)


def keep_connections_to(url):
    _unused_loops[url] = []


def process_ids_of_connections_to(url):
    return [connection.get_server_pid() for loop in _unused_loops[url] for connection in loop.idle]


def close_connections_to(url):
    """In a thread that runs no event loop."""
    for loop in _unused_loops.pop(url):
        loop.close()


def loop_for(url):
    """For a server on this database. The URL is None for SQLite."""
    return unused.pop() if (unused := _unused_loops.get(url)) else ServerLoop(url)


class ServerLoop:
    def __init__(self, url):
        self.url = url
        self.idle, self.in_use = {}, {}
        """Each connection, with the options of the store that opened it, which set its time limits."""
        self._runner = asyncio.Runner(loop_factory=uvloop.new_event_loop)

    def run(self, serving):
        loop = self._runner.get_loop()
        _running[loop] = self
        try:
            self._runner.run(serving)
        finally:
            self._runner.run(self._tidy())
            del _running[loop]
            if self.idle and self.url in _unused_loops:
                _unused_loops[self.url].append(self)
            else:
                self.close()

    def take(self, options):
        for connection, its_options in self.idle.items():
            if its_options == options:
                del self.idle[connection]
                connection.is_kept = False
                return connection
        return None

    def keep_connections(self):
        """Call it just before the gateway closes its store."""
        for connection in self.in_use:
            connection.is_kept = not connection.is_closed() and not connection.is_in_transaction()

    async def _tidy(self):
        if tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
        while self.in_use:
            connection, options = self.in_use.popitem()
            # It fails unless the connection is alive, idle and outside a transaction.
            with suppress(asyncpg.PostgresError, asyncpg.InterfaceError, OSError):
                if connection.is_kept and await connection.execute("DISCARD ALL"):
                    self.idle[connection] = options
            if connection not in self.idle:
                _terminate(connection)

    def close(self):
        for connection in self.idle:
            _terminate(connection)
        self._runner.close()


def _terminate(connection):
    connection.is_kept = False
    connection.terminate()
