"""Reading: loaders batch look-ups by key, through the cache, and a reader holds them all to one revision."""

import asyncio
from collections.abc import Awaitable, Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, Protocol, TypeVar

from sqlalchemy import select

from ...access.errors import Unavailable
from ..cache.head import HeadWatcher
from ..cache.process_cache import CacheCounts, CacheKey, StoreVersion
from ..migrate import STORED_FORMAT, require_format
from ..tables import HEAD
from .budget import DECODED_PER_UNIT, ROW_READ, STATEMENT, Budget
from .engine import Database
from .prepared import AnyRow, Prepared, Statement
from .transaction import Transaction

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")
T = TypeVar("T")

_HEAD = Prepared(select(HEAD.c.commit_stamp, STORED_FORMAT))
_ENTRY_BYTES = 300
_LONGEST_MEMO = 10_000


@dataclass(frozen=True, eq=False)
class Loader(Generic[K, V]):
    """One kind of look-up. Keys are strings or tuples of strings, as the change log carries them in JSON."""

    name: str
    fetch: Callable[["Reader", list[K]], Awaitable[Mapping[K, V]]]
    """May return more keys than it was asked. A key that it leaves out has the value `absent`."""
    absent: V
    size_of: Callable[[Any], int] | None = None
    """The bytes that a value takes in memory, roughly. Without it, values are not cached between requests."""
    fetch_past: Callable[["Reader", list[K], datetime], Awaitable[Mapping[K, V]]] | None = None
    refresh: Callable[["Reader", Mapping[K, V]], Awaitable[Mapping[K, V]]] | None = None
    """Brings values up to date from other loaders, after an editor's `mark_stale`."""
    write_through: bool = False
    """Whether an editor hears of every change, and what `put` and `amend` say is exactly what `fetch` would. A write's
    new values then pass on to the next writes of its commit, and to the cache."""

    def offer(self, version: StoreVersion, key: K, value: V) -> None:
        """To the cache, if this loader's values are kept there."""
        if self.size_of:
            key_bytes = 2 * len(key if isinstance(key, str) else repr(key))
            size = _ENTRY_BYTES + key_bytes + (0 if value is self.absent else self.size_of(value))
            version.cache.offer((self.name, key), value, version.revision, size)


class SnapshotOutdated(Exception):
    """The store moved on between the cached and the stored part of a read, which must start again."""


class Source(Protocol):
    """Where a reader's statements go."""

    database: Database
    version: StoreVersion | None
    counts: CacheCounts

    async def rows(self, statement: Statement) -> Sequence[AnyRow]: ...


class Snapshot:
    """A read transaction that is begun only if the cache misses.

    Given a version, it promises that version, and raises `SnapshotOutdated` if the store is past it by then. Given
    none, it takes the store as it first finds it, and is never outdated.
    """

    __slots__ = ("_closed", "_head", "_opening", "_transaction", "counts", "database", "outdated", "version")

    def __init__(
        self, database: Database, head: HeadWatcher, counts: CacheCounts, version: StoreVersion | None
    ) -> None:
        self.database = database
        self.counts = counts
        self.version = version
        self.outdated = False
        self._head = head
        self._transaction: Transaction | None = None
        self._opening: asyncio.Lock | None = None
        self._closed = False

    async def rows(self, statement: Statement) -> Sequence[AnyRow]:
        """It outlasts a request that is cancelled, since a cancelled statement would cost the connection."""
        running = asyncio.ensure_future(self._rows(statement))
        running.add_done_callback(lambda done: done.cancelled() or done.exception())  # nobody may be left to ask
        return await asyncio.shield(running)

    async def _rows(self, statement: Statement) -> Sequence[AnyRow]:
        self._opening = self._opening or asyncio.Lock()
        async with self._opening:
            self._require_usable()
            transaction = self._transaction or await self._open()
        return await transaction.rows(statement)

    async def read_shared(self, read: Callable[[StoreVersion], Awaitable[T]]) -> T | None:
        """Has another snapshot of the same version `read`, unless this one has begun.

        It cannot begin meanwhile: requests that held a connection while they waited for another could drain the pool.
        """
        self._opening = self._opening or asyncio.Lock()
        async with self._opening:
            self._require_usable()
            if self._transaction or self.version is None:
                return None
            try:
                return await read(self.version)
            except SnapshotOutdated:
                self.outdated = True
                raise

    def _require_usable(self) -> None:
        if self._closed:
            raise Unavailable("The request has ended.")
        if self.outdated:
            raise SnapshotOutdated

    async def _open(self) -> Transaction:
        transaction = await self.database.begin()
        try:
            (head,) = await transaction.rows(_HEAD())
            require_format(head.format)
            stamp: int = head.commit_stamp
            if self.version is None:
                self.version = self._head.known(stamp)
            elif self.version.stamp != stamp:
                self.outdated = True
                raise SnapshotOutdated
        except BaseException:
            await transaction.close()
            raise
        self._transaction = transaction
        return transaction

    async def close(self) -> None:
        self._closed = True
        if self._opening:
            async with self._opening:
                transaction, self._transaction = self._transaction, None
                if transaction:
                    await transaction.close()


def _decoding_cost(row: AnyRow) -> int:
    return ROW_READ + sum(len(value) for value in row if value.__class__ is str) // DECODED_PER_UNIT


class Reader:
    """Runs statements and loaders on one revision, and remembers what it has loaded."""

    def __init__(self, source: Source, budget: Budget | None = None, fills_cache: bool = True) -> None:
        self.source = source
        self.budget = budget or Budget()
        self._fills_cache = fills_cache
        self._loaded: dict[CacheKey, Any] = {}

    @property
    def as_of(self) -> datetime | None:
        """Set when ACLs and memberships are read as they once stood."""
        return None

    async def rows(self, statement: Statement) -> Sequence[AnyRow]:
        await self.budget.work(STATEMENT)
        rows = await self.source.rows(statement)
        self.budget.note_wait()
        await self.budget.work(ROW_READ * len(rows))
        return rows

    async def decoded(self, decode: Callable[[AnyRow], T], rows: Iterable[AnyRow]) -> list[T]:
        """For rows that can hold long documents."""
        return await self.budget.map(decode, rows, _decoding_cost)

    async def one(self, loader: Loader[K, V], key: K) -> V:
        if version := self.source.version:
            entry = version.cache.young.get((loader.name, key))
            if entry is not None and entry.since <= version.revision:
                self.source.counts.hits += 1
                return entry.value
        return (await self.many(loader, (key,)))[key]

    async def many(self, loader: Loader[K, V], keys: Iterable[K]) -> dict[K, V]:
        """One fetch for all the keys that are not at hand."""
        found: dict[K, V] = {}
        missing: dict[K, None] = {}
        name, loaded, source = loader.name, self._loaded, self.source
        if loader.size_of and (version := source.version):
            cache, revision = version.cache, version.revision
            for key in keys:
                entry = cache.young.get((name, key)) or cache.promote((name, key))
                if entry and entry.since <= revision:
                    found[key] = entry.value
                else:
                    missing[key] = None
            source.counts.hits += len(found)
            if not missing:
                return found
            keys, missing = missing, {}
        else:
            version = None
        for key in keys:
            if (name, key) in loaded:
                found[key] = loaded[name, key]
            else:
                missing[key] = None
        if version:
            source.counts.misses += len(missing)
        if missing:
            await self._load(loader, list(missing))
            found.update((key, loaded[name, key]) for key in missing)
        return found

    async def entries(self, loader: Loader[K, V], keys: Iterable[K]) -> dict[CacheKey, Any]:
        """The keys' values, with all else that this reader has loaded."""
        found = await self.many(loader, keys)
        return self._loaded | {(loader.name, key): value for key, value in found.items()}

    async def _load(self, loader: Loader[K, V], keys: list[K]) -> None:
        self._keep(loader, dict.fromkeys(keys, loader.absent) | dict(await self._fetch(loader, keys)))

    async def _fetch(self, loader: Loader[K, V], keys: list[K]) -> Mapping[K, V]:
        return await loader.fetch(self, keys)

    def _keep(self, loader: Loader[K, V], values: Mapping[K, V]) -> None:
        version = self.source.version
        for key, value in values.items():
            self._loaded.setdefault((loader.name, key), value)
            if version and self._fills_cache:
                loader.offer(version, key, value)

    def memo(self, name: str) -> dict[Any, Any]:
        """A place for what is worked out from loaded values. The requests at one revision share it.

        It is a new one for a scan, the past, a write and a draft.
        """
        version = self.source.version
        if not (version and self._fills_cache) or self.as_of:
            return {}
        found: dict[Any, Any] | None = version.cache.memoized(name, version.revision)
        if found is None or len(found) > _LONGEST_MEMO:
            version.cache.memoize(name, found := {}, version.revision)
        return found

    def for_scan(self) -> "Reader":
        """A reader of the same state for one batch of a long scan. What it loads goes when it does."""
        return Reader(self.source, self.budget, fills_cache=False)

    def at(self, instant: datetime | None) -> "Reader":
        return self if instant is None else _PastReader(self, instant)


class _PastReader(Reader):
    """Loaders with a past answer as of one instant, and the others as things are now."""

    def __init__(self, present: Reader, instant: datetime) -> None:
        super().__init__(present.source, present.budget)
        self._present = present
        self._instant = instant

    @property
    def as_of(self) -> datetime:
        return self._instant

    async def one(self, loader: Loader[K, V], key: K) -> V:
        return (await self.many(loader, (key,)))[key]

    async def many(self, loader: Loader[K, V], keys: Iterable[K]) -> dict[K, V]:
        if loader.fetch_past is None:
            return await self._present.many(loader, keys)
        wanted = list(dict.fromkeys(keys))
        found: Mapping[K, V] = await loader.fetch_past(self, wanted, self._instant) if wanted else {}
        return {key: found.get(key, loader.absent) for key in wanted}

    def for_scan(self) -> Reader:
        return _PastReader(self._present.for_scan(), self._instant)
