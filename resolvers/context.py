"""What the resolvers of one GraphQL operation share."""

from collections.abc import Awaitable, Callable, Hashable, Iterable
from typing import Any, Concatenate, ParamSpec, TypeVar

from ..access.errors import Unavailable
from ..access.formats.names import masked
from ..service.authentication.callers import Caller
from ..service.budget import OBJECT
from ..service.context import ReadContext, WriteContext
from ..service.prefetch import PrefetchKeys
from ..service.session import RequestSession, SnapshotRead

L = TypeVar("L")
T = TypeVar("T")
U = TypeVar("U")
P = ParamSpec("P")


class GraphqlContext:
    """A query is given its `ReadContext`, and so reads one revision throughout.

    A mutation has none at first. After each write the reply reads from a new snapshot, through new dataloaders.
    So does each event of a subscription.
    """

    __slots__ = ("__weakref__", "_ctx", "_loaders", "_snapshot", "base_url", "budget", "session", "viewer")

    def __init__(self, session: RequestSession, base_url: Callable[[], str], ctx: ReadContext | None = None) -> None:
        self.session = session
        self.base_url = base_url
        self.budget = session.budget
        self.viewer: Caller = session.caller
        """Whose rights the reply is read with: the caller, or in the reply to `login` whoever just signed in."""
        self._ctx = ctx
        self._snapshot: SnapshotRead | None = None
        self._loaders: dict[Hashable, Any] = {}

    async def read_context(self) -> ReadContext:
        if self._ctx:
            return self._ctx
        if self._snapshot is None:
            raise Unavailable("The request has ended.")
        self._ctx = await self._snapshot.context(self.viewer)
        return self._ctx

    async def reset(self) -> RequestSession:
        """Forgets all that was read. Returns the session, for a use case that makes its own transactions."""
        await self.close()
        self._snapshot, self._loaders = SnapshotRead(self.session), {}
        self.viewer = self.session.caller
        return self.session

    async def close(self) -> None:
        snapshot, self._snapshot, self._ctx = self._snapshot, None, None
        if snapshot:
            await snapshot.close()

    async def write(self, work: Callable[[WriteContext], Awaitable[T]], prefetch_keys: PrefetchKeys | None = None) -> T:
        return await (await self.reset()).write(work, prefetch_keys=prefetch_keys)

    def loader(self, kind: Callable[Concatenate["GraphqlContext", P], L], *args: P.args, **kwargs: P.kwargs) -> L:
        """The operation's one dataloader of that class with those arguments."""
        key = (kind, args, *kwargs.items())
        if key not in self._loaders:
            self._loaders[key] = kind(self, *args, **kwargs)
        return self._loaders[key]

    def build_all(self, build: Callable[[T], U], items: Iterable[T]) -> Awaitable[list[U]]:
        """Makes an object of the reply from each item of a long list, at a pace that lets other requests run."""
        return self.budget.map(build, items, OBJECT)

    def visible_name(self, user: str) -> str:
        """Guests see user names masked."""
        return user if self.viewer.key else masked(user)
