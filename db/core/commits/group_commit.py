"""The writes of one process, in order. Those that wait together share one transaction and one wait for the disk."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable, Hashable, Iterable
from contextlib import asynccontextmanager, suppress
from contextvars import Context, copy_context
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeVar

from ....access.errors import Invalid, LimitExceeded, Unavailable
from ....access.events import Via
from ....access.formats.times import Clock
from ...cache.head import HeadWatcher
from ..budget import Budget
from ..engine import Database
from ..reader import Loader
from ..writer import Writer
from .commit import Commit

T = TypeVar("T")
PrefetchKeys = Callable[[], Iterable[tuple[Loader[Any, Any], Hashable]]]
"""Gives some of the keys that a write will look up, each with its loader."""

_MOST_WRITES = 64
_MOST_KEYS_PREFETCHED = 30
"""For each write."""
_MOST_WORK = 100_000
"""In units of the budget. After this a commit takes no more writes, as its first ones and other gateways wait."""
_STILL_RUNNING = "The store is unavailable: earlier writes are still running."


@dataclass(slots=True, eq=False)
class _Write:
    work: Callable[[Writer], Awaitable[Any]]
    clock: Clock
    via: Via
    budget: Budget
    spent_before: int
    reply: asyncio.Future[Any]
    patience: asyncio.TimerHandle
    prefetch_keys: PrefetchKeys | None
    context: Context = field(default_factory=copy_context)
    """So that its statements are traced under its own request."""
    alone: bool = False
    result: Any = None
    error: Exception | None = None

    def answer(self, failure: Exception | None = None) -> None:
        self.patience.cancel()
        if self.reply.done():
            return
        if error := failure or self.error:
            self.reply.set_exception(error)
        else:
            self.reply.set_result(self.result)
        self.error = None  # its traceback leads back here


def _give_up(reply: "asyncio.Future[Any]") -> None:
    if not reply.done():
        reply.set_exception(Unavailable(_STILL_RUNNING))


class GroupCommit:
    def __init__(self, database: Database, watcher: HeadWatcher) -> None:
        self._database = database
        self._watcher = watcher
        self._patience = 3 * database.options.statement_seconds
        self._waiting = deque[_Write]()
        self._leader: asyncio.Task[None] | None = None
        self._turn = asyncio.Lock()
        """Commits queue here, so that they do not each hold a connection while they wait."""

    def write(
        self,
        work: Callable[[Writer], Awaitable[T]],
        clock: Clock,
        via: Via,
        budget: Budget,
        prefetch_keys: PrefetchKeys | None,
    ) -> Awaitable[T]:
        """Answers, or raises what `work` raised, once the commit is durable.

        `work` must change nothing but the store: if the database fails a shared transaction, it runs again alone.
        """
        loop = asyncio.get_running_loop()
        reply: asyncio.Future[T] = loop.create_future()
        patience = loop.call_later(self._patience, _give_up, reply)
        self._waiting.append(_Write(work, clock, via, budget, budget.spent, reply, patience, prefetch_keys))
        self._leader = self._leader or loop.create_task(self._lead(), context=Context())
        return reply

    @asynccontextmanager
    async def exclusive(self, clock: Clock, via: Via) -> AsyncGenerator[Writer]:
        """A commit of its own, for a write that may be long and cannot run twice. It never reads the cache."""
        try:
            async with asyncio.timeout(self._patience):
                await self._turn.acquire()
        except TimeoutError:
            raise Unavailable(_STILL_RUNNING) from None
        try:
            commit = await Commit.begin(self._database, may_idle=True)
            try:
                with self._watcher.prioritizing_write(rounds=4):
                    yield (writer := Writer(commit, clock(), via))
                    await writer.finish()
                    if commit.has_changes:
                        await commit.prepare()
                if commit.has_changes:
                    await commit.make_durable(self._watcher)
            finally:
                await commit.transaction.close()
        finally:
            self._turn.release()

    async def close(self) -> None:
        if self._leader:
            self._leader.cancel()
            with suppress(asyncio.CancelledError):
                await self._leader

    async def _lead(self) -> None:
        try:
            while self._next():
                async with self._turn:
                    if first := self._next():
                        await asyncio.create_task(self._commit_some(), context=first.context.copy())
        finally:
            self._leader = None
            self._fail_waiting(Unavailable("The store is unavailable: it is closing."))

    def _next(self) -> _Write | None:
        """Those who have given up are never run."""
        while self._waiting and self._waiting[0].reply.done():
            self._waiting.popleft().answer()
        return self._waiting[0] if self._waiting else None

    def _fail_waiting(self, failure: Exception) -> None:
        while self._waiting:
            self._waiting.popleft().answer(failure)

    async def _commit_some(self) -> None:
        try:
            with self._watcher.prioritizing_write(rounds=1):  # only one, as the wait may be for another gateway
                commit = await Commit.begin(self._database, may_idle=False)
        except Exception as failure:
            self._fail_waiting(failure)  # each would only wait as long again to learn the same
            return
        taken: list[_Write] = []
        try:
            await self._commit(commit, taken)
        finally:
            for write in taken:  # unless it was cancelled, all have their answer or wait to run again
                write.answer(Unavailable("The store is closing. The change may or may not have been made."))
            await commit.transaction.close()

    async def _commit(self, commit: Commit, taken: list[_Write]) -> None:
        try:
            with self._watcher.prioritizing_write(rounds=4):
                with suppress(Exception):  # the transaction keeps the failure, and the first write reports it
                    await commit.use_cache(self._watcher)
                await self._prefetch(commit)
                await self._run_waiting(commit, taken)
                if commit.has_changes:
                    await commit.prepare()
        except Exception as failure:
            self._recover(commit, taken, failure)
            return
        outcome = None
        try:
            if commit.has_changes:  # requests go on while the disk is waited for
                await commit.make_durable(self._watcher)
        except Exception as failure:
            outcome = failure  # also for the refusals, which may rest on changes that were lost
        while taken:
            taken.pop(0).answer(outcome)

    async def _prefetch(self, commit: Commit) -> None:
        """One statement for each loader serves all who wait. If it fails, they go on to the next commit without."""
        if len(self._waiting) < 2 or commit.version is None:
            return
        wanted: dict[Loader[Any, Any], list[Hashable]] = {}
        for write in islice(self._waiting, _MOST_WRITES):
            keys, write.prefetch_keys = write.prefetch_keys, None
            with suppress(Invalid):  # it is reported when its turn comes
                for loader, key in islice(keys() if keys else (), _MOST_KEYS_PREFETCHED):
                    wanted.setdefault(loader, []).append(key)
        for loader, some in wanted.items():
            await commit.reader(Budget()).many(loader, some)

    async def _run_waiting(self, commit: Commit, taken: list[_Write]) -> None:
        work = 0
        while (write := self._next()) and len(taken) < _MOST_WRITES and work < _MOST_WORK and not commit.is_spoiled:
            if taken and (write.alone or taken[0].alone):
                return
            taken.append(self._waiting.popleft())
            write.patience.cancel()
            await asyncio.create_task(_run(write, commit), context=write.context)
            work += write.budget.spent - write.spent_before

    def _recover(self, commit: Commit, taken: list[_Write], failure: Exception) -> None:
        """Nothing was stored. The fault may lie with one write, so each now gets a transaction of its own."""
        if len(taken) == 1 or isinstance(failure.__cause__, TimeoutError):  # a silent server would fail them all
            while taken:
                taken.pop(0).answer(failure)
        elif taken and isinstance(failure, LimitExceeded) and failure is taken[-1].error and not commit.is_spoiled:
            taken.pop().answer()  # its own statement was too slow, and would be again
        while taken:
            write = taken.pop()
            write.alone, write.error = True, None
            write.budget.rewind(write.spent_before)
            self._waiting.appendleft(write)


async def _run(write: _Write, commit: Commit) -> None:
    """Raises only if the transaction has failed."""
    writer = Writer(commit, write.clock(), write.via, write.budget)
    try:
        write.result = await write.work(writer)
    except Exception as error:
        write.error = error
    commit.transaction.require_sound()
    await (writer.abandon() if write.error or write.reply.done() else writer.finish())
