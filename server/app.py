"""The ASGI application."""

from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager

from starlette.applications import Starlette
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocket

from ..access.events import Via
from ..rest import doors, openapi
from ..rest.exchange import Exchange, json_response
from ..service.gateway import Gateway
from . import graphiql
from .graphql_http import GraphqlOverHttp
from .graphql_socket import GraphqlSocket
from .operations import Operations
from .settings import Settings, load_settings
from .startup import build_gateway, opened

_GRAPHQL_PATHS = ("/graphql", "/graphql/")


class Dispatcher:
    """Hands each request to its door. Routing is by hand, as it is on the path of every check."""

    def __init__(self, app: ASGIApp, settings: Settings, gateway: Gateway) -> None:
        self._lifespan = app
        self._gateway = gateway
        self._operations = Operations(settings)
        self._graphql = GraphqlOverHttp(self._operations)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._lifespan(scope, receive, send)
        exchange = Exchange(self._gateway, scope, receive)
        if scope["type"] == "websocket":
            socket = WebSocket(scope, receive, send)
            return await (
                GraphqlSocket(self._operations, exchange, socket).serve()
                if exchange.path in _GRAPHQL_PATHS
                else socket.close()
            )
        _, response = await self._respond(exchange)
        response.raw_headers.append((b"x-request-id", exchange.request_id.encode()))
        return await response(scope, receive, send)

    async def _respond(self, exchange: Exchange) -> tuple[str, Response]:
        """With the name of the door that answered."""
        if exchange.path in _GRAPHQL_PATHS:
            exchange.route = "/graphql"
            return Via.GRAPHQL, graphiql.page(exchange) or await self._graphql.respond(exchange)
        if exchange.path == "/openapi.json":
            exchange.route = exchange.path
            return Via.GRAPHQL, json_response(openapi.description())
        door = await doors.choose(exchange)
        if exchange.path in graphiql.PATHS and door is doors.CMR and (response := graphiql.beside_the_page(exchange)):
            exchange.route = exchange.path
            return Via.GRAPHQL, response
        return door.via, await door.respond(exchange)


def create_app(settings: Settings | None = None, gateway: Gateway | None = None) -> Starlette:
    settings = settings or load_settings()
    gateway = gateway or build_gateway(settings)

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncGenerator[None]:
        async with opened(gateway):
            yield

    app = Starlette(lifespan=lifespan)
    app.add_middleware(Dispatcher, settings=settings, gateway=gateway)
    return app
