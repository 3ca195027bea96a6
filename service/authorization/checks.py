"""May this principal do that? And which actions do they hold?"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import NamedTuple

from ...access.acl import Evidence
from ...access.actions import READ
from ...access.conditions.values import NO_ATTRIBUTES, Attributes
from ...access.errors import Invalid, LimitExceeded, Problem
from ...access.evaluation.decisions import Decision, Verdict
from ...access.evaluator import TargetAcls
from ...access.formats.names import fold_name
from ...access.subjects import USER_TYPE_NAMES, USER_TYPES, Principal, Subject
from ...access.targets import ResourceRef, Target
from ...db.core.budget import GRANT_HANDLED, TARGET
from ...db.core.reader import Reader
from ...db.queries.accounts import principals
from ...db.queries.resources import resource_types
from ..context import ReadContext
from . import audit_rights, condition_inputs, rights
from .condition_inputs import CheckedParts, SentAttributes
from .verdicts import decide, load_target_acls


@dataclass(slots=True)  # not frozen, which would triple the cost of making one
class Check:
    user: str | None
    """A user name, `guest` or `registered`. None is the caller."""
    target: Target
    action: str
    attributes: SentAttributes | None = None


def key_of(ctx: ReadContext, user: str | None) -> str:
    if user is None:
        return ctx.caller.key or "guest"
    # Any name counts as signed in, so an app that sends "" for a visitor would get what registered users may do.
    if not (key := fold_name(user)):
        raise Invalid("The user name is blank. Ask about the user type guest, or leave it out to ask about yourself.")
    return USER_TYPE_NAMES.get(key, key)


def is_someone_else(ctx: ReadContext, key: str) -> bool:
    return key not in USER_TYPES and key != ctx.caller.key


async def principal_of(reader: Reader, key: str) -> Principal:
    return USER_TYPES.get(key) or await reader.one(principals.BY_KEY, key)


async def _to_ask_of_others(ctx: ReadContext, targets: Iterable[Target]) -> dict[Target, rights.Requirement]:
    """What a caller who is signed in needs. CMR's targets need nothing more."""
    needed: dict[Target, rights.Requirement] = {}
    types = None
    for target in targets:
        if isinstance(target, ResourceRef):
            types = types or await resource_types.types(ctx.db)
            needed[target] = rights.on_acl(target, READ, types)
    return needed


async def _require_to_ask_of_others(ctx: ReadContext, targets: Sequence[Target]) -> None:
    ctx.require_sign_in()
    if not ctx.principal.is_admin and not _are_all_of_cmr(targets):
        await rights.require(ctx, *(await _to_ask_of_others(ctx, targets)).values())


def _are_all_of_cmr(targets: Sequence[Target]) -> bool:
    """CMR has no resources, and lets anyone who is signed in ask about anyone."""
    return ResourceRef not in map(type, targets)


async def permissions(
    ctx: ReadContext, user: str | None, targets: Sequence[Target], sent: SentAttributes | None = None
) -> list[list[str] | None]:
    """The actions held on each target, or None for a target that is not known."""
    ctx.limits.check_batch(targets, "targets")
    key, attributes = key_of(ctx, user), condition_inputs.attributes(ctx, sent)
    if is_someone_else(ctx, key) and not (ctx.gateway.open_permissions and _are_all_of_cmr(targets)):
        await _require_to_ask_of_others(ctx, targets)
    found = await load_target_acls(ctx.db, targets)  # first, so that a large batch needs no snapshot but its own
    verdicts = await decide(ctx.budget, await principal_of(ctx.db, key), found, ctx.now, attributes)
    held = [target_acls and verdict.actions for target_acls, verdict in zip(found, verdicts, strict=True)]
    allowed, counts = sum(map(bool, held)), ctx.gateway.decisions
    counts.allowed += allowed
    counts.denied += len(held) - allowed
    return held


class _Asked(NamedTuple):
    """A check whose user and attributes have been read."""

    key: str
    attributes: Attributes | None
    check: Check


async def _read(ctx: ReadContext, one: Check, known: CheckedParts) -> _Asked:
    if not one.attributes:
        return _Asked(key_of(ctx, one.user), None, one)
    await ctx.budget.work(TARGET)
    return _Asked(key_of(ctx, one.user), condition_inputs.attributes(ctx, one.attributes, known), one)


async def _decisions(
    reader: Reader, asked: Sequence[_Asked], found: Sequence[TargetAcls | None], now: datetime
) -> list[Decision]:
    """The checks of one principal with one set of attributes are decided together."""
    people = USER_TYPES | await reader.many(principals.BY_KEY, [one.key for one in asked if one.key not in USER_TYPES])
    batches: dict[tuple[str, Attributes | None], list[int]] = {}
    for position, one in enumerate(asked):
        batches.setdefault(one[:2], []).append(position)
    verdicts: dict[int, Verdict] = {}
    for (key, attributes), positions in batches.items():
        batch = [found[position] for position in positions]
        decided = await decide(reader.budget, people[key], batch, now, attributes or NO_ATTRIBUTES)
        verdicts.update(zip(positions, decided, strict=True))
    return [verdicts[position].on(one.check.action) for position, one in enumerate(asked)]


def _count(ctx: ReadContext, decisions: Iterable[Decision]) -> None:
    counts = ctx.gateway.decisions
    for decision in decisions:
        if decision.allowed:
            counts.allowed += 1
        else:
            counts.denied += 1


async def check_one(ctx: ReadContext, one: Check) -> Decision:
    """The commonest request of all, without the sorting that a batch needs."""
    key, targets = key_of(ctx, one.user), (one.target,)
    attributes = condition_inputs.attributes(ctx, one.attributes)
    if is_someone_else(ctx, key):
        await _require_to_ask_of_others(ctx, targets)
    found = await load_target_acls(ctx.db, targets)
    (verdict,) = await decide(ctx.budget, await principal_of(ctx.db, key), found, ctx.now, attributes)
    _count(ctx, (decision := verdict.on(one.action),))
    return decision


async def check(ctx: ReadContext, checks: Sequence[Check], as_of: datetime | None = None) -> list[Decision]:
    """The evidence is whole. Show the caller only what `readable_evidence` leaves of it."""
    if len(checks) == 1 and not as_of:
        return [await check_one(ctx, checks[0])]
    ctx.limits.check_batch(checks, "checks")
    known: CheckedParts = {}
    asked = [await _read(ctx, one, known) for one in checks]
    if of_others := [one.check.target for one in asked if is_someone_else(ctx, one.key)]:
        await _require_to_ask_of_others(ctx, of_others)
    reader = ctx.db.at(as_of)
    found = await load_target_acls(reader, [one.target for one in checks])
    if as_of:
        ctx.require_sign_in()
        by_action: dict[str, list[tuple[Target, TargetAcls | None]]] = {}
        for one, held in zip(checks, found, strict=True):
            by_action.setdefault(one.action, []).append((one.target, held))
        for action, audited in by_action.items():
            await audit_rights.require_to_audit(ctx, audited, action, as_of, with_groups=False)
    _count(ctx, decisions := await _decisions(reader, asked, found, as_of or ctx.now))
    return decisions


async def check_each(
    ctx: ReadContext, checks: Sequence[Check | Problem], until: bool | None = None
) -> list[Decision | Problem]:
    """As `check`, but a check that is wrong or not permitted fails alone. One that has failed already stays so.

    The answers end with the first whose `allowed` is `until`, where a failure counts as not allowed.
    """
    ctx.require_sign_in()
    ctx.limits.check_batch(checks, "checks")
    known: CheckedParts = {}
    asked: list[_Asked | Problem] = []
    for one in checks:
        try:
            asked.append(one if isinstance(one, Problem) else await _read(ctx, one, known))
        except (Invalid, LimitExceeded) as problem:
            if ctx.budget.is_exceeded:
                raise
            asked.append(problem.with_traceback(None))
    of_others = {
        at: one.check.target
        for at, one in enumerate(asked)
        if isinstance(one, _Asked) and is_someone_else(ctx, one.key)
    }
    refusals = await rights.refusals(ctx, [*(needed := await _to_ask_of_others(ctx, of_others.values())).values()])
    refused = dict(zip(needed, refusals, strict=True))
    for at, target in of_others.items():
        asked[at] = refused.get(target) or asked[at]
    permitted = [one for one in asked if isinstance(one, _Asked)]
    found = await load_target_acls(ctx.db, [one.check.target for one in permitted])
    decisions = iter(await _decisions(ctx.db, permitted, found, ctx.now))
    outcomes: list[Decision | Problem] = []
    for one in asked:
        outcomes.append(outcome := one if isinstance(one, Problem) else next(decisions))
        if (isinstance(outcome, Decision) and outcome.allowed) is until:
            break
    _count(ctx, (one for one in outcomes if isinstance(one, Decision)))
    return outcomes


async def _readable(
    ctx: ReadContext, finders: Iterable[tuple[Verdict, Callable[[], list[Evidence]]]]
) -> list[list[Evidence]]:
    evidence: list[list[Evidence]] = []
    for verdict, find in finders:
        evidence.append(find())
        await ctx.budget.work(GRANT_HANDLED * (1 + len(evidence[-1])) + verdict.take_work())
    acls = {found.acl.id: found.acl for some in evidence for found in some}
    if not acls or all(may_read := await rights.may_read_acls(ctx, list(acls.values()))):
        return evidence
    readable = dict(zip(acls, may_read, strict=True))
    return await ctx.budget.map(lambda some: [found for found in some if readable[found.acl.id]], evidence, len)


async def readable_evidence(ctx: ReadContext, decisions: Sequence[Decision]) -> list[list[Evidence]]:
    """For each decision, its evidence from those ACLs that the caller may read."""
    return await _readable(ctx, ((one.verdict, partial(one.verdict.evidence, one.action)) for one in decisions))


async def readable_via(ctx: ReadContext, asked: Sequence[tuple[Decision, Subject]]) -> list[list[Evidence]]:
    """For holders subjects in a decision's evidence, the readable grants that make its principal one of them."""
    return await _readable(ctx, ((one.verdict, partial(one.verdict.via, subject)) for one, subject in asked))
