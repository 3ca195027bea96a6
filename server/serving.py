"""`grantgraph serve`."""

import asyncio
from typing import Annotated

import typer
import uvicorn

from ..service import accounts
from .settings import Settings, load_settings
from .startup import build_gateway, opened

_SECONDS_TO_DRAIN = 30


async def _prepare(settings: Settings) -> None:
    """Once, before any worker starts, so that a fault in the store is one clear message."""
    async with opened(build_gateway(settings)) as gateway:
        if settings.admin_token is None:
            async with gateway.operate() as call:
                secret = await accounts.first_admin_token(call)
            if secret:
                print(f"The token of the administrator `admin`, shown this once:\n\n  {secret}\n", flush=True)


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="How many processes serve requests.")] = 1,
) -> None:
    """Serve GraphQL and the legacy APIs."""
    settings = load_settings()
    asyncio.run(_prepare(settings))
    uvicorn.run(
        f"{__package__}.app:create_app",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws_max_size=settings.max_body_bytes,
        timeout_graceful_shutdown=_SECONDS_TO_DRAIN,
    )
