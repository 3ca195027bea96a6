"""Opening the store, for the server and for commands."""

from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager

from ..access.events import Via
from ..access.times import Clock, system_clock
from ..db.accounts import is_empty
from ..db.store import Store
from ..service import accounts
from ..service.gateway import Gateway
from ..service.sign_in import digest_of
from .settings import Settings


def build_gateway(settings: Settings, clock: Clock = system_clock) -> Gateway:
    return Gateway(
        Store(settings.store_options()),
        settings,
        clock,
        admin_token_digest=digest_of(settings.admin_token.get_secret_value()) if settings.admin_token else None,
        open_permissions=settings.open_permissions,
    )


@asynccontextmanager
async def opened(gateway: Gateway, with_administrator: bool = True) -> AsyncGenerator[Gateway]:
    """Migrates the store, and at its first start creates the administrator."""
    try:
        await gateway.store.open()
        if with_administrator and await (await gateway.visit(Via.CLI)).look(is_empty):
            async with gateway.operate() as call:
                await accounts.ensure_administrator(call)
        yield gateway
    finally:
        await gateway.store.close()
