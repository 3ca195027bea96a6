"""Notes say why a refusal, or a list, may not be what the asker meant."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from ...access.conditions.programs import Failure
from ...access.evaluation.decisions import BlockingGrant, Decision, Verdict
from ...access.formats.names import quoted
from ...access.targets import Effect
from ...db.core.budget import GRANT_HANDLED, Budget
from ..context import ReadContext
from . import rights


class NoteCode(StrEnum):
    UNKNOWN_ACTION = "UNKNOWN_ACTION"
    UNKNOWN_TYPE = "UNKNOWN_TYPE"
    CONDITION_FALSE = "CONDITION_FALSE"
    CONDITION_FAILED = "CONDITION_FAILED"
    INDIRECT_DENY = "INDIRECT_DENY"
    UNREGISTERED_NOT_LISTED = "UNREGISTERED_NOT_LISTED"
    UNKNOWN_NAMES_MAY_DIFFER = "UNKNOWN_NAMES_MAY_DIFFER"
    OTHER_TYPES_NOT_LISTED = "OTHER_TYPES_NOT_LISTED"


class Note(NamedTuple):
    code: NoteCode
    message: str


def unknown_action(action: str, possible: Sequence[str], whose: str = "the target") -> Note:
    listed = f" Those are: {', '.join(possible)}." if possible else ""
    return Note(NoteCode.UNKNOWN_ACTION, f"{quoted(action)} is not an action of {whose}.{listed}")


def unknown_type(name: str) -> Note:
    return Note(NoteCode.UNKNOWN_TYPE, f"There is no resource type {quoted(name)}.")


def _of_blocking_grant(blocking: BlockingGrant, is_readable: bool) -> Note:
    """Whoever may not read the ACL is told the outcome, and nothing else."""
    (acl, grant), outcome = blocking
    where = acl.identity.name if is_readable else "an ACL that you may not read"
    if outcome is True:
        return Note(NoteCode.INDIRECT_DENY, f"A deny in {where} takes away an action that this one can come from.")
    condition = f"The condition {grant.condition.name}" if is_readable and grant.condition else "A condition"
    if isinstance(outcome, Failure) and not is_readable:
        return Note(NoteCode.CONDITION_FAILED, f"{condition} in {where} failed.")
    if not isinstance(outcome, Failure):
        return Note(NoteCode.CONDITION_FALSE, f"{condition} in {where} is false, so its allow does not count.")
    effect = "its deny applies" if grant.effect is Effect.DENY else "its allow does not count"
    return Note(NoteCode.CONDITION_FAILED, f"{condition} in {where} failed, so {effect}. The cause: {outcome.cause}")


async def of_blocking_grants(ctx: ReadContext, blocking_grants: Sequence[Sequence[BlockingGrant]]) -> list[list[Note]]:
    acls = {one.found.acl.id: one.found.acl for some in blocking_grants for one in some}
    readable = dict(zip(acls, await rights.may_read_acls(ctx, list(acls.values())), strict=True))
    return await ctx.budget.map(
        lambda some: list(dict.fromkeys(_of_blocking_grant(one, readable[one.found.acl.id]) for one in some)),
        blocking_grants,
        lambda some: GRANT_HANDLED * len(some),
    )


async def of_decisions(ctx: ReadContext, decisions: Sequence[Decision]) -> list[list[Note]]:
    """Only a refusal has any."""
    blocking: list[list[BlockingGrant]] = []
    for decision in decisions:
        blocking.append([] if decision.allowed else decision.verdict.blocking_grants(decision.action))
        await ctx.budget.work(1 + decision.verdict.take_work())
    found = await of_blocking_grants(ctx, blocking) if any(blocking) else [list[Note]() for _ in blocking]
    for decision, some in zip(decisions, found, strict=True):
        if (possible := decision.verdict.possible) and decision.action not in possible:
            some[:] = [unknown_action(decision.action, possible)]
    return found


class FailedConditions:
    """The first failures that a list meets while its candidates are decided."""

    def __init__(self, budget: Budget, action: str) -> None:
        self._budget, self._action = budget, action
        self.found: list[BlockingGrant] = []

    async def look_at(self, verdict: Verdict) -> None:
        if verdict.may_have_failed and not self.found:
            self.found = verdict.failures(self._action)
            await self._budget.work(verdict.take_work())

    async def notes(self, ctx: ReadContext) -> list[Note]:
        return (await of_blocking_grants(ctx, [self.found]))[0] if self.found else []
