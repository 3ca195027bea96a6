"""Servers that decide nothing: what a request costs before any work is done."""

import strawberry
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route
from strawberry.asgi import GraphQL
from strawberry.extensions import ParserCache, ValidationCache


async def _nothing(_: Request) -> JSONResponse:
    return JSONResponse({"C1300000000-PROV00": ["read"]})


@strawberry.input
class PermissionsInput:
    user_id: str
    concept_ids: list[str]


@strawberry.type
class Permission:
    concept_id: str
    permissions: list[str]


@strawberry.type
class PermissionList:
    items: list[Permission]


@strawberry.type
class Query:
    @strawberry.field
    def permissions(self, params: PermissionsInput | None = None) -> PermissionList:
        ids = params.concept_ids if params else []
        # One item in four is allowed, about as in the real answers.
        return PermissionList(
            items=[Permission(concept_id=one, permissions=[] if at % 4 else ["read"]) for at, one in enumerate(ids)]
        )


_schema = strawberry.Schema(Query, extensions=[ParserCache, ValidationCache])
app = Starlette(routes=[Route("/permissions", _nothing), Route("/graphql", GraphQL(_schema))])
