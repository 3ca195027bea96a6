"""One request's use of the store. An API opens a session, signs its caller in, and reads or writes through it."""

from collections.abc import Awaitable, Callable, Collection
from typing import TYPE_CHECKING, TypeVar

from ..access.errors import Unauthenticated
from ..access.events import Via
from ..access.people import TokenKind
from ..access.subjects import GUEST, Principal
from ..db.cache.process_cache import StoreVersion
from ..db.cache.shared_loads import SharingReader
from ..db.core.budget import Budget
from ..db.core.commits.group_commit import PrefetchKeys
from ..db.core.reader import Reader, SnapshotOutdated
from ..db.core.writer import Writer
from .authentication.callers import ANONYMOUS, Caller
from .context import ReadContext, ServiceContext, WriteContext

if TYPE_CHECKING:
    from .gateway import Gateway

T = TypeVar("T")


class RequestSession:
    """One request or one subscription: its caller, its budget, and the version of the store that it reads."""

    __slots__ = ("_authenticated_at", "_principal", "address", "budget", "caller", "gateway", "version", "via")

    def __init__(self, gateway: "Gateway", via: Via, address: str, version: StoreVersion) -> None:
        self.gateway = gateway
        self.via = via
        self.address = address
        self.caller = ANONYMOUS
        self.budget = Budget(gateway.limits.max_request_work, gateway.limits.too_much_work)
        self.version: StoreVersion | None = version
        self._principal = GUEST
        self._authenticated_at: StoreVersion | None = version

    async def refresh(self) -> StoreVersion:
        """Reads from here on see all that was acknowledged before this call, and check the credential again."""
        self._authenticated_at = None
        self.version = await self.gateway.store.head.current()
        return self.version

    async def with_reader(self, work: Callable[[Reader], Awaitable[T]]) -> T:
        """Runs `work` on one revision. If a write gets in between its cached and stored reads, it runs once more."""
        store, spent = self.gateway.store, self.budget.spent
        while True:
            snapshot = store.snapshot(self.version)
            reader = SharingReader(snapshot, store.shared_loads, self.budget)
            try:
                result = await work(reader)
                if not snapshot.outdated:
                    return result
            except SnapshotOutdated:
                pass
            finally:
                await snapshot.close()
            await self.refresh()  # brings the cache up to date, so that the second run can use it
            self.version = None
            self.budget.rewind(spent)

    async def authenticate(self, identify: Callable[[Reader], Awaitable[Caller]]) -> None:
        """Makes whoever `identify` finds the session's caller."""

        async def work(reader: Reader) -> tuple[Caller, Principal]:
            caller = await identify(reader)
            return caller, await caller.principal(reader)

        self.caller, self._principal = await self.with_reader(work)
        self._authenticated_at = self.version
        if self.caller.token and self.version:
            self.version.cache.memoize(self.caller.token.digest, (self.caller, self._principal), self.version.revision)

    def authenticate_from_cache(self, digest: str, kinds: Collection[TokenKind]) -> bool:
        """Without a look-up, if the token was authenticated at this very version of the store and is still good."""
        known: tuple[Caller, Principal] | None = self.version and self.version.cache.memoized(
            digest, self.version.revision
        )
        if not (known and known[0].token and known[0].token.is_valid_as(kinds, self.gateway.clock())):
            return False
        self.caller, self._principal = known
        self._authenticated_at = self.version
        return True

    async def read(self, work: Callable[[ReadContext], Awaitable[T]]) -> T:
        """`work` must only read, as it may run twice."""

        async def as_caller(reader: Reader) -> T:
            now, principal = self.gateway.clock(), self._principal
            if self.version is None or self.version is not self._authenticated_at:
                await self.caller.confirm(reader, now)
                principal = await self.caller.principal(reader)
            return await work(ServiceContext(self.gateway, reader, self.caller, principal, now))

        return await self.with_reader(as_caller)

    async def write(
        self,
        work: Callable[[WriteContext], Awaitable[T]],
        anonymous: bool = False,
        prefetch_keys: PrefetchKeys | None = None,
    ) -> T:
        """All or nothing, with the caller's credential and rights read afresh. Guests need `anonymous`.

        `work` may run twice, so it must change nothing but the store. Send mail after this has returned.
        """
        if self.caller is ANONYMOUS and not anonymous:
            raise Unauthenticated("Sign in first: changes need an account.")
        gateway, caller, self.version = self.gateway, self.caller, None

        async def as_caller(writer: Writer) -> T:
            writer.now = max(writer.now, now := gateway.clock())
            await caller.confirm(writer, now)
            writer.actor = caller.name
            return await work(ServiceContext(gateway, writer, caller, await caller.principal(writer), now))

        return await gateway.store.commits.write(as_caller, gateway.clock, self.via, self.budget, prefetch_keys)


class SnapshotRead:
    """A read that stays open until it is closed, and is never run twice. It sees the store as it first finds it."""

    def __init__(self, session: RequestSession) -> None:
        self._session = session
        self._snapshot = session.gateway.store.snapshot()

    async def context(self, caller: Caller) -> ReadContext:
        gateway, reader = self._session.gateway, Reader(self._snapshot, self._session.budget)
        return ServiceContext(gateway, reader, caller, await caller.principal(reader), gateway.clock())

    async def close(self) -> None:
        await self._snapshot.close()
