"""Lists of which a prefix is cached. It holds rows, so it is the same for every caller and at every instant."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ....access.search import Page, PageRequest, SortKey
from ...core.budget import ROW_READ
from ...core.reader import Loader, Reader
from ...core.writer import Editor
from .keyset import KeysetLists

T = TypeVar("T")

LONGEST_PREFIX = 500
_SHORTEST_PREFIX = 25
_MOST_ROWS_LOADED = 20_000
"""A load of many lists takes a shorter prefix of each."""


@dataclass(frozen=True, slots=True)
class ListPrefix(Generic[T]):
    """The start of a list, in order."""

    sort_keys: list[SortKey]
    items: list[T]
    is_whole: bool = True

    def has(self, page_request: PageRequest) -> bool:
        """Whether it holds the page, and can tell if more follows."""
        return self.is_whole or self._start(page_request) + page_request.limit < len(self.items)

    def page(self, page_request: PageRequest) -> Page[T]:
        start = self._start(page_request)
        items = self.items[start : (end := start + page_request.limit)]
        sort_key = self.sort_keys[start + len(items) - 1] if items else page_request.after
        return Page(items, sort_key, end < len(self.items))

    def _start(self, page_request: PageRequest) -> int:
        return page_request.offset + (bisect_right(self.sort_keys, page_request.after) if page_request.after else 0)


def _size_of(prefix: ListPrefix[Any]) -> int:
    texts = sum(len(part) for sort_key in prefix.sort_keys for part in sort_key if isinstance(part, str))
    names = sum(len(item) for item in prefix.items if isinstance(item, str))
    return 200 + 280 * len(prefix.items) + 2 * (texts + names)


class CachedLists(Generic[T]):
    """Every write that adds a row to an owner's list, removes one or changes its place must `touch` that owner."""

    def __init__(self, name: str, stored: KeysetLists[T]) -> None:
        self._stored = stored
        self.loader = Loader[str, ListPrefix[T]](name, self._load, ListPrefix([], []), _size_of)

    def touch(self, editor: Editor, owner: str) -> None:
        editor.touch(self.loader, owner)

    async def _load(self, reader: Reader, owners: list[str]) -> dict[str, ListPrefix[T]]:
        length = min(max(_MOST_ROWS_LOADED // len(owners), _SHORTEST_PREFIX), LONGEST_PREFIX)
        found: dict[str, ListPrefix[T]] = {}
        for owner, rows in (await self._stored.rows(reader, owners, PageRequest(length))).items():
            if rows:
                await reader.budget.work(ROW_READ * len(rows))
                sort_keys, items = [*map(self._stored.sort_key, rows)], [*map(self._stored.decode, rows)]
                found[owner] = ListPrefix(sort_keys, items, len(rows) <= length)
        return found

    async def prefixes(self, reader: Reader, owners: Sequence[str]) -> dict[str, ListPrefix[T]]:
        return await reader.many(self.loader, owners)

    async def cached_pages(
        self, reader: Reader, owners: Sequence[str], page_request: PageRequest
    ) -> dict[str, Page[T]]:
        """By owner. It leaves out those whose page lies beyond the prefix."""
        self._stored.checked(page_request.after)
        found = await self.prefixes(reader, owners)
        await reader.budget.work(sum(min(len(one.items), page_request.limit) for one in found.values()))
        return {owner: one.page(page_request) for owner, one in found.items() if one.has(page_request)}

    async def pages(self, reader: Reader, owners: Sequence[str], page_request: PageRequest) -> list[Page[T]]:
        found = await self.cached_pages(reader, owners, page_request)
        if beyond := [owner for owner in owners if owner not in found]:
            found |= await self._stored.pages(reader, beyond, page_request)
        return [found[owner] for owner in owners]

    async def counts(self, reader: Reader, owners: Sequence[str]) -> list[int]:
        """The requests at one revision share the count of a list that is longer than its prefix."""
        found = await self.prefixes(reader, owners)
        counted: dict[str, int] = reader.memo(f"length of {self.loader.name}")
        if unknown := [owner for owner, one in found.items() if not one.is_whole and owner not in counted]:
            counted |= await self._stored.counts(reader, unknown)
        return [len(found[owner].items) if found[owner].is_whole else counted[owner] for owner in owners]
