"""A transaction, on either database."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import TYPE_CHECKING, Any, TypeVar

from sqlalchemy import CursorResult, Executable
from sqlalchemy.ext.asyncio import AsyncConnection

from ...access.errors import Problem, Unavailable
from .failures import DRIVER_ERRORS, problem_of, unavailable
from .postgres.primary import NotPrimary
from .prepared import AnyRow, Bound, Prepared, Statement, Values

if TYPE_CHECKING:
    from .engine import Database

T = TypeVar("T")


class Transaction:
    """One connection, used by one statement at a time however many resolvers share it."""

    def __init__(self, database: "Database", connection: AsyncConnection, driver: Any) -> None:
        self.database = database
        self.connection = connection
        self._driver = driver
        self._turn = asyncio.Lock()
        self._open = False
        self._broken = False
        self._failure: Exception | None = None
        database.connections_in_use += 1

    async def run(self, statement: Executable, rows: Sequence[dict[str, Any]] | None = None) -> CursorResult[Any]:
        return await self._guarded(lambda: self.connection.execute(statement, rows))

    async def rows(self, statement: Statement) -> Sequence[AnyRow]:
        if not isinstance(statement, Bound):
            return (await self.run(statement)).all()
        compiled = statement.prepared.compiled(self.database.engine.dialect)
        sql, values, driver = compiled.text, compiled.parameters(statement.values), self._driver
        if self.database.is_postgresql:
            return compiled.rows(await self._on_driver(sql, lambda: driver.fetch(sql, *values)))
        return compiled.rows(await self._on_driver(sql, lambda: driver.execute_fetchall(sql, values)))

    async def run_for_each(self, prepared: Prepared, rows: Sequence[Values]) -> None:
        compiled = prepared.compiled(self.database.engine.dialect)
        values = [*map(compiled.parameters, rows)]
        await self._on_driver(compiled.text, lambda: self._driver.executemany(compiled.text, values))

    async def _on_driver(self, sql: str, send: Callable[[], Awaitable[T]]) -> T:
        try:
            with self.database.around_prepared(sql):
                return await self._guarded(send)
        except asyncio.CancelledError:
            self._broken = True  # the statement may still be running
            raise

    async def _guarded(self, send: Callable[[], Awaitable[T]]) -> T:
        async with self._turn:
            self.require_sound()
            alarm = None
            if not self.database.is_postgresql:
                interrupt = self._driver._conn.interrupt
                alarm = asyncio.get_running_loop().call_later(self.database.options.statement_seconds, interrupt)
            try:
                with self.watched():
                    return await send()
            except DRIVER_ERRORS as error:
                problem = self._problem(error)
                if not isinstance(getattr(error, "orig", error), UnicodeError):  # which never reached the database
                    self._failure = problem or error
                if problem:
                    raise problem from error
                raise
            finally:
                if alarm:
                    alarm.cancel()

    def watched(self) -> AbstractContextManager[None]:
        """For work on the connection, which then ends in TimeoutError if PostgreSQL falls silent."""
        return self.database.watchdog.statement(self._driver) if self.database.is_postgresql else nullcontext()

    def fail(self, error: Exception) -> None:
        """For a failure that the database may know nothing of. No more statements run, and nothing is committed."""
        self._failure = self._failure or error

    def require_sound(self) -> None:
        """After a failure PostgreSQL would turn COMMIT into ROLLBACK, and SQLite may commit each statement alone."""
        if self._failure:
            raise self._failure
        if not self._open or self._broken or self.connection.invalidated:
            raise Unavailable("The store's transaction has ended.")

    async def control(self, sql: str, seconds: float | None = None) -> None:
        """BEGIN, COMMIT or ROLLBACK. If one fails, the connection's state is unknown and it is not used again."""
        self._broken = True
        try:
            if self.database.is_postgresql:
                with self.watched():
                    status = await self._driver.execute(sql, timeout=seconds)
                if status == "SELECT 0":  # how an opening ends on a standby
                    raise NotPrimary
            else:
                await self._driver.execute_fetchall(sql)
        except DRIVER_ERRORS as error:
            raise unavailable(error) from error
        self._broken = False
        self._open = sql.startswith("BEGIN")

    async def commit(self) -> None:
        async with self._turn:
            self.require_sound()
            try:
                await self.control("COMMIT")
            except Unavailable as problem:
                raise Unavailable(f"{problem} The change may or may not have been made.") from problem

    async def close(self) -> None:
        """Rolls back what was not committed, and gives the connection back even if the caller is cancelled."""
        closing = asyncio.create_task(self._close())
        self.database.closing_transactions.add(closing)
        closing.add_done_callback(self.database.closing_transactions.discard)
        await asyncio.shield(closing)

    async def _close(self) -> None:
        async with self._turn:
            try:
                if self._needs_rollback():
                    with suppress(Unavailable):
                        await self.control("ROLLBACK", self.database.options.connect_seconds)
                if self._broken:
                    await self.connection.invalidate()
                await self.connection.close()
            finally:
                self._open = False
                self.database.connections_in_use -= 1

    def _needs_rollback(self) -> bool:
        if not self._open or self._broken or self.connection.invalidated:
            return False
        # SQLite has already rolled back a write that was interrupted.
        return self.database.is_postgresql or self._driver.in_transaction

    def _problem(self, error: BaseException) -> Problem | None:
        disconnected = self.connection.invalidated or (self.database.is_postgresql and self._driver.is_closed())
        problem = problem_of(error, self.database.options.statement_seconds, disconnected)
        self._broken |= isinstance(problem, Unavailable)
        return problem
