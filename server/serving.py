"""`grantgraph serve`."""

import asyncio
import socket
import sys
from contextlib import suppress
from typing import Annotated

import typer
import uvicorn
from uvicorn.supervisors import Multiprocess

from ..access.errors import Unavailable
from ..access.names import quoted
from ..service import accounts
from . import demo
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


def _listen(host: str, port: int) -> socket.socket:
    """Connections queue here from now on, so an address works as soon as it is printed."""
    # With the protocol named, asyncio switches Nagle's algorithm off on the connections.
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen()
    except (OSError, TypeError) as error:  # TypeError: a name that cannot be encoded
        listener.close()
        cause = error.strerror if isinstance(error, OSError) else error
        raise Unavailable(
            f"Cannot listen on {quoted(host)}, port {port}: {cause}. Choose another --port or --host."
        ) from None
    return listener


def _run(settings: Settings, listener: socket.socket, workers: int) -> None:
    config = uvicorn.Config(
        f"{__package__}.app:create_app",
        factory=True,
        workers=workers,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws_max_size=settings.max_body_bytes,
        timeout_graceful_shutdown=_SECONDS_TO_DRAIN,
    )
    if workers > 1:
        Multiprocess(config, [listener]).run()
        return
    server = uvicorn.Server(config)
    with suppress(KeyboardInterrupt):
        server.run([listener])
    if not server.started:
        raise Unavailable("The server did not start.")


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="How many processes serve requests.")] = 1,
    as_demo: Annotated[
        bool, typer.Option("--demo", help="Serve sample data from a store of its own, and print a signed-in link.")
    ] = False,
) -> None:
    """Serve GraphQL and the legacy APIs."""
    if as_demo:
        demo.require_loopback(host)
        demo.switch_store()
    settings = load_settings()
    origin = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    # The port comes first, so that a start which fails on it spends no token.
    with _listen(host, port) as listener:
        if as_demo:
            print(demo.welcome(settings, origin, asyncio.run(demo.prepare(settings))), flush=True)
        else:
            asyncio.run(_prepare(settings))
        print(f"Listening on {origin}. Press Ctrl+C to stop.", file=sys.stderr, flush=True)
        _run(settings, listener, workers)
