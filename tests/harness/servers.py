"""The real app on a loopback port, in a thread of the test's process, with a clock that the test can move."""

import asyncio
import socket
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import uvicorn
from sqlalchemy import event

from grantgraph.access.formats.times import format_instant
from grantgraph.server.app import create_app
from grantgraph.server.http_protocol import OneWriteProtocol
from grantgraph.server.settings import Settings
from grantgraph.server.startup import build_gateway
from grantgraph.server.websocket_protocol import WebSocketProtocol
from tests.harness.client import ADMIN, Client
from tests.harness.open_connections import loop_for


class Clock:
    """The real time, plus however far it was advanced."""

    def __init__(self):
        self.offset = timedelta()

    def __call__(self):
        return datetime.now(UTC) + self.offset

    def advance(self, **amount):
        self.offset += timedelta(**amount)

    def text(self, **later):
        return format_instant(self() + timedelta(**later))


def settings_of(env, **overrides):
    return Settings(**{name.removeprefix("GRANTGRAPH_").lower(): value for name, value in env.items()} | overrides)


def lookups(statements):
    """How many there are, leaving out each snapshot's read of its revision. A large batch has a snapshot of its own."""
    snapshots = sum("FROM head" in statement for statement in statements)
    assert snapshots <= 3
    return len(statements) - snapshots


class _PromptServer(uvicorn.Server):
    """Stops as soon as it is asked to. Uvicorn's own way takes up to 0.2 s, which is longer than most tests."""

    def __init__(self, config, server_loop):
        super().__init__(config)
        self.started_or_failed = threading.Event()
        self.asked_to_stop = asyncio.Event()
        self._server_loop = server_loop

    async def main_loop(self):
        self.started_or_failed.set()
        ticking = asyncio.create_task(super().main_loop())
        await self.asked_to_stop.wait()
        ticking.cancel()

    async def shutdown(self, sockets=None):
        for listener in self.servers:
            listener.close()
        for connection in list(self.server_state.connections):
            connection.shutdown()
        if requests := set(self.server_state.tasks):
            for unfinished in (await asyncio.wait(requests, timeout=2))[1]:
                unfinished.cancel()
        self._server_loop.keep_connections()
        await self.lifespan.shutdown()


class Server(Client):
    def __init__(self, store_env, clock=None, **overrides):
        self.settings = settings_of({"GRANTGRAPH_ADMIN_TOKEN": ADMIN, **store_env}, **overrides)
        self.clock = clock or Clock()
        self.gateway = build_gateway(self.settings, self.clock)
        # With the protocol named, asyncio switches Nagle's algorithm off on the connections.
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        self._socket.bind(("127.0.0.1", 0))
        super().__init__(f"http://127.0.0.1:{self._socket.getsockname()[1]}")
        app = create_app(self.settings, self.gateway)
        config = uvicorn.Config(
            app,
            http=OneWriteProtocol,
            ws=WebSocketProtocol,
            log_config=None,
            access_log=False,
            proxy_headers=False,
        )
        server_loop = loop_for(store_env.get("GRANTGRAPH_DATABASE_URL"))
        self._server = _PromptServer(config, server_loop)
        self._thread = threading.Thread(target=server_loop.run, args=[self._serve()], daemon=True)

    async def _serve(self):
        self._loop = asyncio.get_running_loop()
        try:
            await self._server.serve([self._socket])
        finally:
            self._server.started_or_failed.set()

    def __enter__(self):
        self._thread.start()
        self._server.started_or_failed.wait()
        if not self._server.started:
            self._thread.join(30)
            raise AssertionError("the server did not start")
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self.http.close()
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._server.asked_to_stop.set)
            self._thread.join(30)

    @property
    def connections(self):
        return list(self._server.server_state.connections)

    def run(self, coroutine):
        """Runs it on the server's event loop, where the gateway can be used directly."""
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(120)

    @contextmanager
    def statements(self, cold=True):
        """Collects the SQL that the block causes. BEGIN, COMMIT and the head read are not in it."""
        seen = []

        def note(_connection, _cursor, statement, *_):
            seen.append(statement)

        if cold:
            self.gateway.store.head.latest = None
        database = self.gateway.store.database
        engine, around = database.engine.sync_engine, database.around_prepared
        event.listen(engine, "before_cursor_execute", note)
        database.around_prepared = lambda sql: seen.append(sql) or around(sql)
        try:
            yield seen
        finally:
            database.around_prepared = around
            event.remove(engine, "before_cursor_execute", note)
