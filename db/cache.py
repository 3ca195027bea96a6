"""The per-process cache. It stands at one revision, and the head watcher alone moves it on."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

CacheKey = tuple[str, Hashable]
"""A loader's name, and a key of that loader."""


@dataclass(slots=True)
class CacheCounts:
    hits: int = 0
    misses: int = 0


class Entry(NamedTuple):
    value: Any
    since: int
    """The revision at which it was loaded. It has held from then up to the cache's own revision."""
    weight: int


class Cache:
    """Two generations stand in for an LRU list: a hit in the young one, the common case, moves nothing."""

    def __init__(self, revision: int, most_bytes: int) -> None:
        self.revision = revision
        self.young: dict[CacheKey, Entry] = {}
        self._old: dict[CacheKey, Entry] = {}
        self._young_bytes = 0
        self._generation_bytes = most_bytes // 2

    def __len__(self) -> int:
        return len(self.young) + len(self._old)

    def revive(self, key: CacheKey) -> Entry | None:
        """For a key that is not in `young`."""
        entry = self._old.pop(key, None)
        if entry:
            self._add(key, entry)
        return entry

    def offer(self, key: CacheKey, value: Any, revision: int, weight: int) -> None:
        """A value loaded at an earlier revision may have changed since, so it is not taken."""
        if revision == self.revision and weight <= self._generation_bytes and key not in self.young:
            self._add(key, Entry(value, revision, weight))

    def _add(self, key: CacheKey, entry: Entry) -> None:
        if self._young_bytes + entry.weight > self._generation_bytes:
            self._old, self.young, self._young_bytes = self.young, {}, 0
        self.young[key] = entry
        self._young_bytes += entry.weight

    def advance(self, revision: int, touched: Iterable[CacheKey] | None) -> None:
        """Drops what a commit touched; None drops everything."""
        self.revision = revision
        if touched is None:
            self.young, self._old, self._young_bytes = {}, {}, 0
            return
        for key in touched:
            self._old.pop(key, None)
            if entry := self.young.pop(key, None):
                self._young_bytes -= entry.weight


class Moment(NamedTuple):
    """A state of the store, with the cache whose history includes it."""

    revision: int
    stamp: int
    cache: Cache
