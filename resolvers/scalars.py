"""Reading the values of the scalars `DateTime` and `JSON`."""

from datetime import datetime
from typing import Any, cast

import orjson
from graphql import GraphQLError, Undefined, ValueNode, value_from_ast_untyped

from ..access.errors import Invalid
from ..access.formats.json_values import as_string, depth_of
from ..access.formats.times import parse_instant

# Leaves room, within what the JSON writer takes, for the reply around the value.
_DEEPEST_JSON_VALUE = 100


def parse_date_time(value: object) -> datetime:
    try:
        return parse_instant(as_string(value, "A DateTime"), "The DateTime")
    except Invalid as problem:
        raise GraphQLError(str(problem)) from None


def _written(value: object) -> bytes:
    """Walking the value is needed only if its text could hold a fault, or cannot be written."""
    try:
        text = orjson.dumps(value)
        if b"\\u0000" not in text and text.count(b"{") + text.count(b"[") <= _DEEPEST_JSON_VALUE:
            return text
    except TypeError:
        text = b""
    if depth_of(value, "JSON") > _DEEPEST_JSON_VALUE:
        raise GraphQLError(f"A JSON value can nest at most {_DEEPEST_JSON_VALUE} deep.")
    return text or orjson.dumps(value)


def parse_json(value: object) -> object:
    try:
        if (stored := orjson.loads(_written(value))) != value:  # the writer turns infinity into null
            raise Invalid("a number in it is too large.")
        return stored
    except (Invalid, TypeError) as problem:
        raise GraphQLError(f"This is not a JSON value that can be stored: {problem}") from None


def _as_json_reads(value: object) -> object:
    """A whole number of over 64 bits becomes a double, as it does in a variable."""
    if value is Undefined:
        raise GraphQLError("A variable cannot stand inside a JSON value. Send the whole value as one variable.")
    if isinstance(value, dict):
        return {key: _as_json_reads(part) for key, part in cast(dict[str, object], value).items()}
    if isinstance(value, list):
        return [_as_json_reads(part) for part in cast(list[object], value)]
    return float(value) if isinstance(value, int) and not -(2**63) <= value < 2**64 and abs(value) < 1e308 else value


def parse_json_literal(node: ValueNode, _variables: dict[str, Any] | None = None) -> object:
    return parse_json(_as_json_reads(value_from_ast_untyped(node)))
