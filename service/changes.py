"""Several changes as one: all of them, or none."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from ..access.errors import Conflict, Invalid, Problem
from ..access.names import fold, quoted
from ..access.subjects import Subject, SubjectKind
from ..access.targets import Identity, ResourceRef, identity_key
from ..db import accounts, acls, groups
from . import checks
from .checks import Check
from .gateway import Edit
from .verdicts import protections

_CHANGES_PER_TURN = 50


class Change(Protocol):
    async def make(self, call: Edit) -> object:
        """Calls a use case of `acl_changes` or `groups`."""

    def mentions(self) -> Sequence[Identity | Subject]:
        """What it will look up."""
        ...


async def _load_ahead(call: Edit, changes: Sequence[Change]) -> None:
    """A few statements for the whole batch, in place of a few for each change."""
    mentioned: set[Identity | Subject] = set()
    for change in changes:
        with suppress(Invalid):  # it is reported when its turn comes
            mentioned.update(change.mentions())
    subjects = [one for one in mentioned if isinstance(one, Subject)]
    identities = [one for one in mentioned if not isinstance(one, Subject)]
    await protections(call.data, [one for one in identities if isinstance(one, ResourceRef)])
    await call.data.many(acls.BY_KEY, map(identity_key, identities))
    await call.data.many(groups.BY_ID, [one.name for one in subjects if one.kind is SubjectKind.GROUP])
    await call.data.many(accounts.BY_KEY, [fold(one.name) for one in subjects if one.kind is SubjectKind.USER])


async def apply(call: Edit, changes: Sequence[Change], require: Sequence[Check] = ()) -> None:
    """Each change is authorized against the state that those before it left, the caller's own groups included."""
    call.limits.check_batch(changes, "changes")
    for place, (one, decision) in enumerate(zip(require, await checks.check(call, require), strict=True)):
        if not decision.allowed:
            raise Conflict(f"require[{place}] does not hold: {quoted(one.action)} is not allowed ({decision.reason}).")
    if len(changes) > 1:
        await _load_ahead(call, changes)
    for place, change in enumerate(changes):
        try:
            me = await call.caller.principal(call.data) if call.caller.key else call.me
            await change.make(replace(call, me=me))
        except Problem as problem:
            problem.args = (f"changes[{place}]: {problem}",)
            raise
        if place % _CHANGES_PER_TURN == _CHANGES_PER_TURN - 1:
            await asyncio.sleep(0)  # with all loaded ahead, nothing else here lets other requests run
