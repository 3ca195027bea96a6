"""What several subjects share: the scalars, the arguments and fields of a page, and the reply to a batch."""

from datetime import datetime
from typing import Annotated, Any, NewType

import strawberry

from ..access.formats.times import format_instant
from ..resolvers import common as resolvers
from ..resolvers import scalars
from ..resolvers.context import GraphqlContext
from ..resolvers.pagination import Listing

Info = strawberry.Info[GraphqlContext, None]
JSON = NewType("JSON", object)

LIMIT = "How many to return, from 0 to 2000. Left out: 20."
OFFSET = "How many to skip. A cursor is safer while data changes."
CURSOR = "Start after the page that gave this cursor."


Limit = Annotated[int | None, strawberry.argument(description=LIMIT)]
Offset = Annotated[int | None, strawberry.argument(description=OFFSET)]
Cursor = Annotated[str | None, strawberry.argument(description=CURSOR)]


@strawberry.input
class CursorInput:
    limit: int | None = strawberry.field(description=LIMIT, default=None)
    cursor: str | None = strawberry.field(description=CURSOR, default=None)


@strawberry.input
class PageInput(CursorInput):
    offset: int | None = strawberry.field(description=OFFSET, default=None)


@strawberry.type
class Paged:
    rows: strawberry.Private[Listing[Any]]

    @strawberry.field(description="How many there are on all pages, exactly. It is worked out only if you ask for it.")
    async def count(self) -> int:
        return await self.rows.count()

    @strawberry.field(description="Pass it back to get the next page. Null on the last.")
    async def cursor(self) -> str | None:
        return await self.rows.cursor()


SCALARS: dict[object, Any] = {
    datetime: strawberry.scalar(
        name="DateTime",
        description="An instant in RFC 3339 form, with a zone: 2024-05-06T07:08:09Z.",
        serialize=format_instant,
        parse_value=scalars.parse_date_time,
    ),
    JSON: strawberry.scalar(
        name="JSON",
        description="Any JSON value.",
        serialize=lambda value: value,
        parse_value=scalars.parse_json,
        parse_literal=scalars.parse_json_literal,
    ),
}


@strawberry.type(description="The outcome of a batch, all of which was stored.")
class Applied:
    revision: strawberry.ID = strawberry.field(
        description="The last revision used. Pass it to `events` to follow on from here."
    )
    count: int = strawberry.field(description="How many items the request held.")

    @staticmethod
    def of(applied: resolvers.Applied) -> "Applied":
        return Applied(revision=strawberry.ID(str(applied.revision)), count=applied.item_count)
