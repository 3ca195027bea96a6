"""Writing. A `Writer` makes one write under the head row's lock; a `Draft` stores nothing."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

from sqlalchemy import Executable, Table, select

from ...access.events import ObjectType, Via, changed_parts
from ...access.formats.json_values import Json
from ...access.formats.names import fold_name
from ...access.targets import ResourceRef
from ..cache.process_cache import CacheKey, StoreVersion
from ..columns import key_text, to_json
from ..tables import EVENT, HEAD
from .batch import Batch
from .budget import ROW_WRITTEN, STATEMENT, Budget
from .commits.commit import MOST_KEYS_LOGGED, Commit, NewValues
from .commits.statement_buffer import RowChange, adding, in_range, may_bear_on, removing, tables_of
from .prepared import Bound, Statement
from .reader import AnyRow, K, Loader, Reader, Source, V

Counter = Literal["next_group", "next_acl", "next_principal", "next_node"]

_MOST_KEYS_WRITTEN_THROUGH = 100


@dataclass(frozen=True, slots=True)
class EventVisibility:
    """What decides who may read an event. With nothing set, administrators alone may."""

    kind: str | None = None
    provider_id: str | None = None
    target: str | None = None
    node: int | None = None
    resource_type: str | None = None


_ADMINISTRATORS_ONLY = EventVisibility()


def object_key(what: ObjectType, object_id: str, resource_type: str | None = None) -> str | None:
    """What the events of an object share, where its id has several spellings."""
    if what is ObjectType.USER:
        return key_text(("user", fold_name(object_id)))
    return key_text(ResourceRef(resource_type or "", object_id).acl_key) if what is ObjectType.RESOURCE else None


class Editor(Reader):
    """A reader that sees its own changes: a `Writer` or a `Draft`. Functions that change a table take either."""

    def __init__(self, source: Source, head: dict[str, Any], now: datetime, budget: Budget | None = None) -> None:
        super().__init__(source, budget)
        self.head = head
        self.now: datetime = max(now, head["at"] + timedelta(microseconds=1))
        """Later than every earlier commit, even if this machine's clock is behind another's."""
        self.actor: str | None = None
        self.batch: Batch | None = None
        self._amendments: dict[CacheKey, list[Callable[[Any], Any]]] = {}
        """They are made when their key is next read, as most never are."""
        self._unamended: dict[CacheKey, Any] = {}
        self._refreshed: dict[str, list[CacheKey]] = {}
        """For each loader that was marked stale, the keys that have been read since."""
        self._untold: set[CacheKey] = set()
        """The keys of `write_through` loaders that were only touched, so that their new values are not known."""

    def next_number(self, counter: Counter) -> int:
        self.head[counter] += 1
        return self.head[counter] - 1

    def advance_counter_past(self, counter: Counter, number: int) -> None:
        self.head[counter] = max(self.head[counter], number + 1)

    def put(self, loader: Loader[K, V], key: K, value: V) -> None:
        """Says what a key now holds."""
        self._note_change(loader, key)
        self._amendments.pop(cache_key := (loader.name, key), None)
        self._unamended.pop(cache_key, None)
        self._loaded[cache_key] = value

    def amend(self, loader: Loader[K, V], key: K, change: Callable[[V], V]) -> None:
        """Says how a key's value changed, without loading it. Making `change` twice must equal making it once."""
        self._note_change(loader, key)
        if (cache_key := (loader.name, key)) in self._loaded:
            self._unamended[cache_key] = self._loaded.pop(cache_key)
        self._amendments.setdefault(cache_key, []).append(change)

    def mark_stale(self, loader: Loader[K, V]) -> None:
        """Says that any key's value may have changed, so that each goes through `loader.refresh` when it is next read.

        The caller must still `touch` those that did change.
        """
        if (read := self._refreshed.get(loader.name)) is None:
            read = [cache_key for cache_key in self._loaded if cache_key[0] == loader.name]
        self._unamended.update((key, self._loaded.pop(key)) for key in read if key in self._loaded)
        self._refreshed[loader.name] = []

    async def _load(self, loader: Loader[K, V], keys: list[K]) -> None:
        name, unknown = loader.name, [key for key in keys if (loader.name, key) not in self._unamended]
        found = dict.fromkeys(keys, loader.absent) | dict(await self._fetch(loader, unknown) if unknown else {})
        for key, value in found.items():
            if (cache_key := (name, key)) in self._loaded:
                continue
            value = self._unamended.pop(cache_key, value)
            for change in self._amendments.pop(cache_key, ()):
                await self.budget.work(ROW_WRITTEN)
                value = change(value)
            self._loaded[cache_key] = value
        if loader.refresh and name in self._refreshed:
            for key, value in (await loader.refresh(self, {key: self._loaded[name, key] for key in found})).items():
                self._loaded[name, key] = value
                self._refreshed[name].append((name, key))

    def touch(self, loader: Loader[K, V], key: K) -> None:
        """Says only that a key's value changed."""
        self._note_change(loader, key)
        if loader.write_through:
            self._untold.add((loader.name, key))

    def _note_change(self, loader: Loader[K, V], key: K) -> None:
        raise NotImplementedError

    def add(self, table: Table, row: dict[str, Any], replacing: bool = False) -> None:
        """Inserts a whole row, in place of the one with its primary key if `replacing`."""
        raise NotImplementedError

    def remove(self, table: Table, primary_key: dict[str, Any]) -> None:
        raise NotImplementedError

    def change_range(self, table: Table, first_key: Hashable, statement: Bound) -> None:
        """For a statement on those rows of `table` whose primary key starts with `first_key`.

        It may delete them, update columns that are in no unique index, or copy them to a table of past versions.
        """
        raise NotImplementedError

    def execute(self, statement: Executable) -> None:
        """For any other change. Unlike those above, it cannot share a statement, and nothing is moved across it."""
        raise NotImplementedError

    def record(
        self,
        what: ObjectType,
        object_id: str,
        before: Json | None,
        after: Json | None,
        visibility: EventVisibility = _ADMINISTRATORS_ONLY,
    ) -> None:
        raise NotImplementedError


class _WriterSource:
    """A statement sees the write's own changes, and those of the earlier writes of its commit."""

    version: StoreVersion | None = None

    def __init__(self, commit: Commit) -> None:
        self.database = commit.database
        self.counts = commit.counts
        self.changes: list[RowChange | Executable] = []
        self.changed_tables: set[Table | None] = set()
        self.has_sent = False
        self._commit = commit

    async def rows(self, statement: Statement) -> Sequence[AnyRow]:
        read = statement.prepared.tables if isinstance(statement, Bound) else None
        if may_bear_on(self.changed_tables, read):
            await self.flush()
        elif may_bear_on(self._commit.buffer.changed_tables, read):
            await self._commit.send_earlier()
        return await self._commit.rows(statement)

    async def flush(self) -> None:
        await self._commit.send_earlier()
        if self.changes:
            changes, first = self.changes, not self.has_sent
            self.changes, self.changed_tables, self.has_sent = [], set(), True
            await self._commit.send_early(changes, first)


class Writer(Editor):
    """One write. It reads the store as the earlier writes of its commit left it, and so as it will change it."""

    def __init__(self, commit: Commit, now: datetime, via: Via, budget: Budget | None = None) -> None:
        self._source = _WriterSource(commit)
        super().__init__(self._source, dict(commit.head), now, budget)
        self._commit = commit
        self._via = via
        self._head_before = commit.head
        self._changed = False
        self._touched_all = False
        self._touched: set[CacheKey] = set()
        self._edited: dict[CacheKey, Loader[Any, Any]] = {}
        """The changed keys of loaders that are `write_through`."""

    @property
    def revision(self) -> int:
        """The last revision used. A change that records no event still uses one."""
        changed = self._changed or self.head != self._head_before
        return max(self.head["revision"], self._head_before["revision"] + changed)

    @property
    def _cached_version(self) -> StoreVersion | None:
        """Once it has changed anything, a write reads only the tables, as it may not have touched every key yet."""
        return None if self._changed or self._touched else self._commit.version

    async def _load(self, loader: Loader[K, V], keys: list[K]) -> None:
        """Most keys are in the cache and unchanged. They need none of the steps that amend a value."""
        if loader.size_of and (version := self._cached_version) and not self._refreshed:
            wanted, keys = keys, []
            for key in wanted:
                entry = version.cache.young.get(cache_key := (loader.name, key))
                if entry and entry.since <= version.revision and cache_key not in self._commit.changed_keys:
                    self._loaded[cache_key] = entry.value
                else:
                    keys.append(key)
        if keys:
            await super()._load(loader, keys)

    async def _fetch(self, loader: Loader[K, V], keys: list[K]) -> Mapping[K, V]:
        commit = self._commit
        if self._cached_version is None or not (loader.size_of or loader.write_through):
            return await loader.fetch(self, keys)
        changed = [key for key in keys if (loader.name, key) in commit.changed_keys]
        if not all((loader.name, key) in commit.new_values for key in changed):
            return await loader.fetch(self, keys)
        found: dict[K, V] = {key: commit.new_values[loader.name, key][1] for key in changed}
        return found | await commit.reader(self.budget).many(loader, [key for key in keys if key not in found])

    def _note_change(self, loader: Loader[K, V], key: K) -> None:
        if loader.size_of:
            self._touched.add((loader.name, key))
        if loader.write_through:
            self._edited[loader.name, key] = loader

    def _buffer(self, change: RowChange | Executable, cost: int) -> None:
        self._changed = True
        self.budget.spend(cost)
        self._source.changes.append(change)
        self._source.changed_tables |= tables_of(change)

    def add(self, table: Table, row: dict[str, Any], replacing: bool = False) -> None:
        self._buffer(adding(table, row, replacing), ROW_WRITTEN)

    def remove(self, table: Table, primary_key: dict[str, Any]) -> None:
        self._buffer(removing(table, primary_key), ROW_WRITTEN)

    def change_range(self, table: Table, first_key: Hashable, statement: Bound) -> None:
        self._buffer(in_range(table, first_key, statement), ROW_WRITTEN)

    def execute(self, statement: Executable) -> None:
        self._buffer(statement, STATEMENT)

    def record(
        self,
        what: ObjectType,
        object_id: str,
        before: Json | None,
        after: Json | None,
        visibility: EventVisibility = _ADMINISTRATORS_ONLY,
    ) -> None:
        change, before, after = changed_parts(before, after)
        self.head["revision"] += 1
        row = {
            "revision": self.head["revision"],
            "at": self.now,
            "actor": self.actor,
            "actor_key": self.actor and fold_name(self.actor),
            "via": self._via.value,
            "change": change.value,
            "object_type": what.value,
            "object_id": object_id,
            "object_key": object_key(what, object_id, (after or before or {}).get("type")),
            "before": to_json(before),
            "after": to_json(after),
            "kind": visibility.kind,
            "provider_id": visibility.provider_id,
            "target": visibility.target,
            "node": visibility.node,
            "resource_type": visibility.resource_type,
        }
        self.add(EVENT, row)

    def touch_all(self) -> None:
        """Every process will drop its whole cache."""
        self._touched_all = self._changed = True
        self._touched.clear()

    async def flush_and_forget(self) -> None:
        """Sends what is buffered and forgets what was loaded, so that a long write runs in bounded memory."""
        await self._source.flush()
        for known in (self._loaded, self._amendments, self._unamended):
            known.clear()
        if len(self._touched) + len(self._edited) > MOST_KEYS_LOGGED:
            self.touch_all()
            self._edited.clear()

    async def finish(self) -> None:
        """Hands what it has changed, if anything, to its commit."""
        if (revision := self.revision) != self._head_before["revision"]:
            logged = None if self._touched_all else self._touched
            self._commit.note_keys(logged, self._touched.union(self._edited), self._new_values())
            await self._commit.include(self.head | {"revision": revision, "at": self.now}, self._source.changes)

    async def abandon(self) -> None:
        if self._source.has_sent:
            await self._commit.undo()

    def _new_values(self) -> NewValues:
        """Those that take no statement, and little work."""
        found: dict[CacheKey, tuple[Loader[Any, Any], Any]] = {}
        for key, loader in self._edited.items() if len(self._edited) <= _MOST_KEYS_WRITTEN_THROUGH else ():
            if key in self._untold:
                continue
            if key in self._loaded:
                found[key] = loader, self._loaded[key]
            elif key in self._unamended and len(changes := self._amendments[key]) == 1:
                found[key] = loader, changes[0](self._unamended[key])
        return found


class _UncachedSource:
    version: StoreVersion | None = None

    def __init__(self, source: Source) -> None:
        self.database = source.database
        self.counts = source.counts
        self.rows = source.rows


class Draft(Editor):
    """Changes laid over a snapshot, in memory. Loaders see them; other statements see the snapshot as it is."""

    def __init__(self, base: Reader, head: dict[str, Any], now: datetime) -> None:
        super().__init__(_UncachedSource(base.source), head, now, base.budget)  # pyright: ignore[reportArgumentType]
        self._base = base
        self.spellings: dict[str, str] = {}
        """Of the names that would join or leave a group, by key."""
        self._changed: dict[str, dict[Any, None]] = {}

    @staticmethod
    async def over(base: Reader, now: datetime) -> "Draft":
        (head,) = await base.rows(select(HEAD))
        return Draft(base, dict(zip(HEAD.c.keys(), head, strict=True)), now)

    def changed_keys(self, loader: Loader[K, Any]) -> Collection[K]:
        return self._changed.get(loader.name, {})

    def _note_change(self, loader: Loader[K, V], key: K) -> None:
        self._changed.setdefault(loader.name, {})[key] = None

    async def _fetch(self, loader: Loader[K, V], keys: list[K]) -> Mapping[K, V]:
        return await self._base.many(loader, keys)

    def for_scan(self) -> Reader:
        return _DraftScanReader(self, self._base.for_scan())

    def remove(self, table: Table, primary_key: dict[str, Any]) -> None:
        pass

    def add(self, table: Table, row: dict[str, Any], replacing: bool = False) -> None:
        self.budget.spend(ROW_WRITTEN)

    def change_range(self, table: Table, first_key: Hashable, statement: Bound) -> None:
        pass

    def execute(self, statement: Executable) -> None:
        pass

    def record(
        self,
        what: ObjectType,
        object_id: str,
        before: Json | None,
        after: Json | None,
        visibility: EventVisibility = _ADMINISTRATORS_ONLY,
    ) -> None:
        pass


class _DraftScanReader(Reader):
    def __init__(self, draft: Draft, base: Reader) -> None:
        super().__init__(draft.source, draft.budget)
        self._draft = draft
        self._base = base

    async def _fetch(self, loader: Loader[K, V], keys: list[K]) -> Mapping[K, V]:
        changed = self._draft.changed_keys(loader)
        unchanged = await self._base.many(loader, [key for key in keys if key not in changed])
        return unchanged | await self._draft.many(loader, [key for key in keys if key in changed])
