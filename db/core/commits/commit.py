"""One transaction that holds the head row's lock, and what the writes in it have changed so far."""

import asyncio
import secrets
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import Executable, bindparam, delete, select, text, update

from ...cache.head import HeadWatcher
from ...cache.process_cache import CacheCounts, CacheKey, StoreVersion
from ...columns import to_json
from ...migrate import STORED_FORMAT, require_format
from ...tables import COMMIT, HEAD
from ..budget import Budget
from ..engine import Database
from ..prepared import AnyRow, Prepared, Statement
from ..reader import Loader, Reader
from ..transaction import Transaction
from .statement_buffer import RowChange, StatementBuffer, adding

MOST_KEYS_LOGGED = 5000
_REVISIONS_LOGGED = 20_000
_PRUNE_EVERY = 256
_CHANGES_BETWEEN_PAUSES = 5000

_LOCK_HEAD = Prepared(select(HEAD, STORED_FORMAT).with_for_update(of=HEAD))
_UPDATE_HEAD = Prepared(update(HEAD).values({one.name: bindparam(one.name) for one in HEAD.c if not one.primary_key}))
_SAVEPOINT = Prepared(text("SAVEPOINT write"))
_UNDO = Prepared(text("ROLLBACK TO SAVEPOINT write"))

Changes = Sequence[RowChange | Executable]
NewValues = Mapping[CacheKey, tuple[Loader[Any, Any], Any]]


class Commit:
    """Its writes run one after another. As a reader's source it gives the tables as they are, without what waits."""

    def __init__(self, transaction: Transaction, head: dict[str, Any]) -> None:
        self.transaction = transaction
        self.database = transaction.database
        self.counts = CacheCounts()
        self.head = head
        """As the last write left it."""
        self.version: StoreVersion | None = None
        """The store as it was locked, if the cache may answer for the keys that no write has changed since."""
        self.changed_keys: set[CacheKey] = set()
        self.new_values: dict[CacheKey, tuple[Loader[Any, Any], Any]] = {}
        """The new values of some of those keys."""
        self.has_sent = False
        """Whether the tables may differ from what is committed."""
        self.is_spoiled = False
        """Whether rows have failed that may be any write's, or rows are stored of a write that failed."""
        self.buffer = StatementBuffer()
        self._locked = dict(head)
        self._touched: set[CacheKey] | None = set()
        """For the change log. None is everything."""
        self._loaded: dict[CacheKey, Any] = {}

    @staticmethod
    async def begin(database: Database, may_idle: bool) -> "Commit":
        transaction = await database.begin(write=True, may_idle=may_idle)
        try:
            ((*head, stored_format),) = await transaction.rows(_LOCK_HEAD())
            require_format(stored_format)
            return Commit(transaction, dict(zip(HEAD.c.keys(), head, strict=True)))
        except BaseException:
            await transaction.close()
            raise

    async def use_cache(self, watcher: HeadWatcher) -> None:
        """The head cannot move under the lock, so a cache that has reached it is exactly right."""
        self.version = await watcher.reach(self._locked["commit_stamp"], self.transaction)

    @property
    def has_changes(self) -> bool:
        return self.head["revision"] != self._locked["revision"]

    async def rows(self, statement: Statement) -> Sequence[AnyRow]:
        return await self.transaction.rows(statement)

    def reader(self, budget: Budget) -> Reader:
        """For the keys that no write of this commit has changed, which need not wait for its rows to be sent."""
        return _UnchangedKeysReader(self, budget, self._loaded)

    async def send_earlier(self) -> None:
        """Brings the tables up to date with the writes that have ended."""
        if self.buffer:
            self.has_sent = self.is_spoiled = True
            await self.buffer.send(self.transaction)
            self.is_spoiled = False

    async def send_early(self, changes: Changes, first: bool) -> None:
        """For a write that reads what it has changed. It may still fail, and then needs `undo`."""
        await self.send_earlier()
        self.has_sent = True
        if first and self.has_changes:
            await self.transaction.rows(_SAVEPOINT())
        await (await _filled(StatementBuffer(), changes)).send(self.transaction)

    async def undo(self) -> None:
        self.is_spoiled = True
        if self.has_changes:
            await self.transaction.rows(_UNDO())
            self.is_spoiled = False

    async def include(self, head: dict[str, Any], changes: Changes) -> None:
        """Takes on a write that has ended well."""
        self.head = head
        await _filled(self.buffer, changes)

    def note_keys(self, logged: Iterable[CacheKey] | None, changed: set[CacheKey], new_values: NewValues) -> None:
        """Of that write: the cache's keys that it touched (None for all), all keys that it changed, and new values."""
        if logged is None or self._touched is None:
            self._touched, self.version, self.new_values = None, None, {}
            return
        self._touched.update(logged)
        self.changed_keys |= changed
        for key in changed.intersection(self.new_values):
            del self.new_values[key]
        self.new_values.update(new_values)

    async def prepare(self) -> None:
        """Sends all that is left but the commit."""
        revision, previous = self.head["revision"], self._locked["revision"]
        if self._touched and len(self._touched) > MOST_KEYS_LOGGED:
            self._touched = None
        stamp = self.head["commit_stamp"] = secrets.randbits(62)
        touched = None if self._touched is None else to_json(list(self._touched))
        self.buffer.add(adding(COMMIT, {"revision": revision, "stamp": stamp, "touched": touched}))
        if revision // _PRUNE_EVERY != previous // _PRUNE_EVERY:
            self.buffer.add(delete(COMMIT).where(COMMIT.c.revision < previous - _REVISIONS_LOGGED))
        await self.send_earlier()
        await self.transaction.run_for_each(_UPDATE_HEAD, [self.head])

    async def make_durable(self, watcher: HeadWatcher) -> None:
        """Commits, and then moves this process's cache on, with the new values that are known."""
        await self.transaction.commit()
        revision, stamp = self.head["revision"], self.head["commit_stamp"]
        if version := watcher.note_commit(self._locked["commit_stamp"], revision, stamp, self._touched):
            for (_, key), (loader, value) in self.new_values.items():
                loader.offer(version, key, value)


class _UnchangedKeysReader(Reader):
    def __init__(self, commit: Commit, budget: Budget, loaded: dict[CacheKey, Any]) -> None:
        # A loader may return other keys too, and the cache must never get one that a write has changed.
        super().__init__(commit, budget, fills_cache=not commit.has_sent)
        self._loaded = loaded


async def _filled(buffer: StatementBuffer, changes: Changes) -> StatementBuffer:
    for count, change in enumerate(changes, 1):
        buffer.add(change)
        if count % _CHANGES_BETWEEN_PAUSES == 0:
            await asyncio.sleep(0)
    return buffer
