"""The connections to either database, and the beginning of each transaction."""

import asyncio
import os
import sqlite3
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import AbstractContextManager, asynccontextmanager, closing, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import URL, event, exc
from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

from ...access.errors import Unavailable
from .failures import DRIVER_ERRORS, unavailable
from .postgres.connection import Connection
from .postgres.primary import IS_PRIMARY, Hosts
from .postgres.watchdog import Watchdog
from .transaction import Transaction
from .write_queue import WriteQueueTimeout, first_in_line

_SECONDS_TO_GIVE_BACK = 1
"""Enough for a rollback. A slow statement or a silent server must not hold up a shutdown."""


@dataclass(frozen=True, slots=True)
class StoreOptions:
    location: Path | str = field(repr=False)
    """A SQLite file, or a PostgreSQL URL."""
    pool_size: int = 10
    cache_bytes: int = 128 << 20
    statement_seconds: float = 10
    connect_seconds: float = 3


class Database:
    def __init__(self, options: StoreOptions) -> None:
        self.options = options
        self.is_postgresql = isinstance(options.location, str)
        self.connections_in_use = 0
        self.closing_transactions: set[asyncio.Task[None]] = set()
        self._hosts = Hosts(options.location, options.connect_seconds) if isinstance(options.location, str) else None
        self.watchdog = Watchdog(options.connect_seconds)
        self.around_prepared: Callable[[str], AbstractContextManager[object]] = nullcontext
        """For tracing. It is given the SQL of each prepared statement, which SQLAlchemy's events do not see."""
        # Transactions are begun by hand: SQLAlchemy has no BEGIN IMMEDIATE, and one round trip can set the limits too.
        shared: dict[str, Any] = {
            "isolation_level": "AUTOCOMMIT",
            "pool_size": options.pool_size,
            "max_overflow": 0,
            "pool_timeout": options.statement_seconds,
            "pool_reset_on_return": None,
            "hide_parameters": True,
        }
        self.engine: AsyncEngine = self._postgresql(shared) if self.is_postgresql else self._sqlite(shared)

    def _postgresql(self, shared: dict[str, Any]) -> AsyncEngine:
        # Unnamed statements are the only kind that every PgBouncer carries in transaction mode.
        arguments: dict[str, Any] = {
            "async_creator_fn": self.connect_to_postgresql,
            "prepared_statement_cache_size": 0,
            "prepared_statement_name_func": str,
        }
        engine = create_async_engine("postgresql+asyncpg://", connect_args=arguments, **shared)
        event.listen(engine.sync_engine, "close", _disconnect)
        event.listen(engine.sync_engine, "checkout", self._require_last_primary)
        return engine

    async def connect_to_postgresql(self) -> Connection:
        assert self._hosts
        # The server cancels a slow statement. The later timeout here is for a silence that the watchdog cannot see.
        return await self._hosts.connect(command_timeout=self.options.statement_seconds + 1, statement_cache_size=0)

    def _require_last_primary(self, connection: Any, *_: object) -> None:
        """After a failover, has the pool replace a connection to the former primary, which may be silent."""
        if self._hosts and connection.driver_connection.host != self._hosts.last_primary:
            raise exc.DisconnectionError

    def _sqlite(self, shared: dict[str, Any]) -> AsyncEngine:
        url = URL.create("sqlite+aiosqlite", database=str(self.options.location))
        engine = create_async_engine(url, connect_args={"timeout": self.options.statement_seconds}, **shared)
        event.listen(engine.sync_engine, "connect", _configure_sqlite)
        return engine

    def create_file(self) -> None:
        """Makes the SQLite file, private to its owner and in WAL mode."""
        path = Path(self.options.location)
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Closing a descriptor drops every lock that this process holds on the file, so an existing one is left alone.
        with suppress(FileExistsError):
            os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
        deadline = time.monotonic() + self.options.statement_seconds
        while True:
            try:
                with closing(sqlite3.connect(path)) as connection:
                    connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                # Switching to WAL does not wait for a lock, so processes that start together take turns here.
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    async def begin(self, write: bool = False, may_idle: bool = True) -> Transaction:
        """A snapshot to read from, or a transaction to write in.

        Unless it `may_idle`, PostgreSQL ends it after a long silence, so a frozen gateway does not keep the write lock.
        """
        if self.is_postgresql:
            mode = "READ COMMITTED" if write else "REPEATABLE READ READ ONLY"
            limit = round(self.options.statement_seconds * 1000)
            opening = (
                f"BEGIN ISOLATION LEVEL {mode}; SET LOCAL jit = off; "
                f"SET LOCAL statement_timeout = {limit}; SET LOCAL lock_timeout = {max(1, limit * 9 // 10)}"
            )
            if not may_idle:
                opening += f"; SET LOCAL idle_in_transaction_session_timeout = {3 * limit}"
            opening += f"; SELECT WHERE {IS_PRIMARY}"
        else:
            opening = "BEGIN IMMEDIATE" if write else "BEGIN"
        # After a restart of PostgreSQL every pooled connection is dead, and each shows it only when used.
        retries = self.options.pool_size if self.is_postgresql else 0
        while True:
            transaction = await self._connect()
            try:
                async with self._next_to_write() if write and not self.is_postgresql else nullcontext():
                    await transaction.control(opening, self.options.connect_seconds)
                return transaction
            except BaseException as error:
                await transaction.close()
                if not retries or not isinstance(error, Unavailable) or isinstance(error.__cause__, TimeoutError):
                    raise
                retries -= 1

    async def close(self) -> None:
        """The pool closes only the connections that it holds, so those on their way back are waited for."""
        if self.closing_transactions:
            await asyncio.wait(self.closing_transactions, timeout=_SECONDS_TO_GIVE_BACK)
        await self.engine.dispose()

    @asynccontextmanager
    async def _next_to_write(self) -> AsyncGenerator[None]:
        try:
            async with first_in_line(Path(self.options.location), self.options.statement_seconds):
                yield
        except WriteQueueTimeout as error:
            raise unavailable(error) from error

    async def _connect(self) -> Transaction:
        try:
            async with self.watchdog.queue():
                connection = await self.engine.connect()
        except DRIVER_ERRORS as error:
            raise unavailable(error) from error
        return Transaction(self, connection, (await connection.get_raw_connection()).driver_connection)


def _disconnect(connection: Any, _: object) -> None:
    """A polite close waits for the server, which may be frozen."""
    connection.driver_connection.terminate()


def _configure_sqlite(connection: Any, _: object) -> None:
    for pragma in (
        "synchronous = FULL",
        "case_sensitive_like = ON",
        "cache_size = -8000",
        "journal_size_limit = 67108864",
    ):
        connection.execute(f"PRAGMA {pragma}")
