"""Several changes as one: all of them, or none."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

from ..access.errors import Conflict, Problem
from ..access.names import quoted
from . import checks
from .checks import Check
from .gateway import Edit

Change = Callable[[Edit], Awaitable[object]]
"""A use case of `acl_changes` or `groups`, with its arguments bound."""


async def apply(call: Edit, changes: Sequence[Change], require: Sequence[Check] = ()) -> None:
    """Each change is authorized against the state that those before it left, the caller's own groups included."""
    call.limits.check_batch(changes, "changes")
    for place, (one, decision) in enumerate(zip(require, await checks.check(call, require), strict=True)):
        if not decision.allowed:
            raise Conflict(f"require[{place}] does not hold: {quoted(one.action)} is not allowed ({decision.reason}).")
    for place, change in enumerate(changes):
        try:
            me = await call.caller.principal(call.data) if call.caller.key else call.me
            await change(replace(call, me=me))
        except Problem as problem:
            problem.args = (f"changes[{place}]: {problem}",)
            raise
