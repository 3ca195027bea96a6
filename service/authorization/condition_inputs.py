"""Checks what callers tell conditions: the arguments of a grant, and the attributes of a question."""

from collections.abc import Mapping

from ...access.conditions.values import NO_ATTRIBUTES, NO_VALUES, Attributes, GrantCondition, Values, count_values
from ...access.formats.json_values import as_object, depth_of
from ..context import ReadContext

SentAttributes = Mapping[str, object]
"""Parsed JSON, by the names of the fields of `Attributes`. None is a part that was left out."""

CheckedParts = dict[int, tuple[object, int, Values]]
"""By its `id`, a part that has been checked, with its number of values. The checks of a batch often share one."""

_PLACES = {name: f"attributes.{name}" for name in Attributes._fields}
_UNITS_PER_VALUE = 2


def _checked(ctx: ReadContext, parts: SentAttributes, what: str, known: CheckedParts) -> dict[str, Values]:
    """Those that were given, by name. They share one limit."""
    limits, count, size = ctx.gateway.limits, 0, 0
    checked: dict[str, Values] = {}
    for name, part in parts.items():
        if part is not None:
            if id(part) not in known:
                known[id(part)] = _read(ctx, part, _PLACES.get(name, name), what)
            _, own_count, values = known[id(part)]
            checked[name], count = values, count + own_count
            size += len(values.text) if values.document else 0
    if count > limits.max_condition_values:
        raise limits.exceeded("max_condition_values", f"There are too many values in {what}")
    if size > limits.max_condition_bytes:
        raise limits.exceeded("max_condition_bytes", f"There are {size} bytes of JSON in {what}")
    return checked


def _read(ctx: ReadContext, part: object, name: str, what: str) -> tuple[object, int, Values]:
    """A part with too many values is not read."""
    document, most = as_object(part, name), ctx.gateway.limits.max_condition_values
    if (count := count_values(document, most)) > most:
        ctx.budget.spend(count // 8)
        return part, count, NO_VALUES
    values = Values.of(document, count)
    if b"\\u0000" in values.text:
        depth_of(document, what)  # refuses a NUL, at which the CEL library would cut the string
    ctx.budget.spend(_UNITS_PER_VALUE * values.size)
    return part, count, values


def grant_condition(ctx: ReadContext, name: str, args: object) -> GrantCondition:
    return GrantCondition(name, **_checked(ctx, {"args": args}, "args", {}))


def attributes(ctx: ReadContext, sent: SentAttributes | None, known: CheckedParts | None = None) -> Attributes:
    if not sent:
        return NO_ATTRIBUTES
    return Attributes(**_checked(ctx, sent, "attributes", {} if known is None else known))
