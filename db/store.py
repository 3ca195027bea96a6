"""The store as the use cases see it: fresh reads of one revision, and writes in order."""

from contextlib import AbstractAsyncContextManager

from ..access.events import Via
from ..access.formats.times import Clock
from .cache.head import HeadWatcher
from .cache.process_cache import CacheCounts, StoreVersion
from .cache.shared_loads import SharedLoads
from .core.commits.group_commit import GroupCommit
from .core.engine import Database, StoreOptions
from .core.reader import Snapshot
from .core.writer import Writer
from .migrate import migrate


class Store:
    def __init__(self, options: StoreOptions) -> None:
        self.database = Database(options)
        self.head = HeadWatcher(self.database)
        self.counts = CacheCounts()
        # A miss is counted by the request that had it, and not again when it is loaded.
        self.shared_loads = SharedLoads(lambda version: Snapshot(self.database, self.head, CacheCounts(), version))
        self.commits = GroupCommit(self.database, self.head)

    async def open(self) -> None:
        await migrate(self.database)

    async def close(self) -> None:
        await self.commits.close()
        self.head.disconnect()
        await self.shared_loads.settle()
        await self.database.close()

    def snapshot(self, version: StoreVersion | None = None) -> Snapshot:
        return Snapshot(self.database, self.head, self.counts, version)

    def write(self, clock: Clock, via: Via) -> AbstractAsyncContextManager[Writer]:
        """A transaction of its own, which commits when the block ends, unless it raises. Requests use `commits`."""
        return self.commits.exclusive(clock, via)
