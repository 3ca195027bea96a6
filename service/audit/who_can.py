"""Who can do this to that?"""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from datetime import datetime

from ...access.acl import Grant
from ...access.evaluation.decisions import Decision
from ...access.evaluation.lineages import all_relevant_actions
from ...access.evaluator import TargetAcls
from ...access.formats.names import fold_name
from ...access.resource_types import ResourceType
from ...access.search import Page, PageRequest, SortKey
from ...access.subjects import GUEST, REGISTERED, USER_TYPE_NAMES, Principal, Subject, SubjectKind
from ...access.targets import Effect, ResourceRef, Target
from ...db.core.budget import GRANT_TESTED, TARGET, Budget
from ...db.core.reader import Reader
from ...db.queries.accounts import accounts, principals
from ...db.queries.candidate_users import CandidateUsers, users
from ...db.queries.resources import resource_types
from ..authorization import audit_rights, condition_inputs
from ..authorization.condition_inputs import SentAttributes
from ..authorization.notes import FailedConditions, Note, NoteCode, unknown_action, unknown_type
from ..authorization.verdicts import acls_behind, acls_over, decide, load_target_acls
from ..context import ReadContext
from ..results import Scan

_UNKNOWN_NAMES = Note(
    NoteCode.UNKNOWN_NAMES_MAY_DIFFER,
    "A condition reads the subject, so a name that is not known here may be allowed whatever `registered` says.",
)


@dataclass(frozen=True, slots=True)
class Holder:
    user: str
    decision: Decision


@dataclass(frozen=True, slots=True)
class Holders:
    guest: bool
    registered: bool
    users: Scan[Holder]
    notes: Callable[[], Awaitable[list[Note]]]


def candidate_users_of(subjects: Iterable[Subject], accounts: bool = False) -> CandidateUsers:
    named = list(subjects)
    return CandidateUsers(
        False,
        {one.name for one in named if one.kind is SubjectKind.GROUP},
        {fold_name(one.name): one.name for one in named if one.kind is SubjectKind.USER},
        accounts,
    )


async def users_in(
    reader: Reader, candidate_users: CandidateUsers, now: datetime, page_request: PageRequest
) -> Page[tuple[str, Principal]]:
    """A batch of the candidates' principals, each with its name as its account spells it, if it has one."""
    page = await users(reader, candidate_users, now, page_request)
    # A group may list a member called "guest", but a question about that name is one about the user type.
    names = {key: name for key, name in page.items if key not in USER_TYPE_NAMES}
    found, known = await reader.many(principals.BY_KEY, names), await accounts.spellings(reader, names)
    return Page([(known.get(key, name), found[key]) for key, name in names.items()], page.sort_key, page.more)


def every_name_shown(ctx: ReadContext, named: Iterable[Subject]) -> CandidateUsers:
    """Other names than these stand in groups and ACLs that only an administrator is sure to be allowed to read."""
    return CandidateUsers(everyone=True) if ctx.principal.is_admin else candidate_users_of(named, accounts=True)


def reads_subject(kind: ResourceType, grant: Grant) -> bool:
    """Whether the grant can treat two users differently whom its subject covers alike."""
    condition = grant.condition and kind.conditions.get(grant.condition.name)
    return bool(condition and condition.reads_subject)


async def who_can(
    ctx: ReadContext, target: Target, action: str, as_of: datetime | None = None, sent: SentAttributes | None = None
) -> Holders:
    ctx.require_sign_in()
    reader, now, attributes = ctx.db.at(as_of), as_of or ctx.now, condition_inputs.attributes(ctx, sent)
    (target_acls,) = await load_target_acls(reader, [target])
    await audit_rights.require_to_audit(ctx, [(target, target_acls)], action, as_of, with_groups=True)
    acls = await acls_over(ctx.budget, target_acls, now) + await acls_behind(ctx.budget, target_acls, now)
    await ctx.budget.work(2 * GRANT_TESTED * sum(len(acl.grants) for acl in acls))
    bearing = await _bearing_grants(ctx.budget, target_acls, action, now) if target_acls else []
    failed = FailedConditions(ctx.budget, action)

    async def decision(principal: Principal) -> Decision:
        (verdict,) = await decide(ctx.budget, principal, [target_acls], now, attributes)
        await failed.look_at(verdict)
        return verdict.on(action)

    guest, registered = (await decision(GUEST)).allowed, (await decision(REGISTERED)).allowed
    tells_names_apart = any(reads_subject(kind, grant) for kind, grant in bearing if kind)
    if registered or tells_names_apart:
        candidate_users = every_name_shown(ctx, (grant.subject for acl in acls for grant in acl.live_grants(now)))
    else:  # whoever is allowed is then an administrator, or is named by one of these
        candidate_users = candidate_users_of(
            grant.subject for _, grant in bearing if grant.effect is Effect.ALLOW or grant.condition
        )

    async def batch(page_request: PageRequest) -> Page[tuple[SortKey, Holder]]:
        page = await users_in(reader.for_scan(), candidate_users, now, page_request)
        rows: list[tuple[SortKey, Holder]] = [
            ((principal.key or "",), Holder(name, decided))
            for name, principal in page.items
            if (decided := await decision(principal)).allowed
        ]
        return Page(rows, page.sort_key, page.more)

    holders = Scan(batch)

    async def notes() -> list[Note]:
        if target_acls and action not in target_acls.actions:
            return [unknown_action(action, target_acls.actions)]
        if isinstance(target, ResourceRef) and target.type not in await resource_types.types(reader):
            return [unknown_type(target.type)]
        if any(grant.condition for _, grant in bearing):
            await holders.run_until(lambda: failed.found)
        return await failed.notes(ctx) + ([_UNKNOWN_NAMES] if tells_names_apart else [])

    return Holders(guest, registered, holders, notes)


async def _bearing_grants(
    budget: Budget, target_acls: TargetAcls, action: str, now: datetime
) -> list[tuple[ResourceType | None, Grant]]:
    """The live grants that can count toward the action, or against it by a condition, each with its ACL's type."""
    if target_acls.lineage is None:
        return [
            (None, grant)
            for acls, implied_actions in target_acls.layers
            for acl in acls.acls
            if target_acls.covered_by(acl, now)
            for grant in acl.live_grants(now)
            if grant.effect is Effect.ALLOW and any(action in implied_actions.get(held, ()) for held in grant.actions)
        ]
    found: list[tuple[ResourceType | None, Grant]] = []
    for _, relevant in all_relevant_actions(target_acls.lineage, action, now):
        for acl in relevant.acls.acls:
            await budget.work(TARGET + GRANT_TESTED * len(acl.grants))
            found += [(relevant.type, grant) for grant in acl.live_grants(now) if relevant.is_touched_by(grant)]
    return found
