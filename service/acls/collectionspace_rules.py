"""Rules as CollectionSpace handles them: a record by its id, and the roles bound to it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from ...access.acl import Acl, Grant
from ...access.actions import CREATE, DELETE, READ, UPDATE
from ...access.errors import Invalid, NotFound
from ...access.formats.names import fold_name, quoted
from ...access.people import Account, Group
from ...access.resource_types import CSPACE_RESOURCE
from ...access.search import PageRequest
from ...access.subjects import Subject
from ...access.targets import RULES_RESOURCE, Effect, ResourceRef, Rule, rule_key
from ...db.queries.accounts import accounts, principals
from ...db.queries.acls import acl_search, acls
from ...db.queries.groups import groups
from ..authorization import rights
from ..authorization.verdicts import verdicts
from ..context import ReadContext, WriteContext
from . import expiry_guards, whole_acls

_ACCOUNTS_RESOURCE = ResourceRef(CSPACE_RESOURCE.name, "accounts")


@dataclass(frozen=True, slots=True)
class Record:
    acl: Acl
    rule: Rule

    @staticmethod
    def of(acl: Acl) -> "Record":
        if not isinstance(acl.identity, Rule):
            raise TypeError(f"{acl.id} is not a rule.")
        return Record(acl, acl.identity)


async def require(ctx: ReadContext, action: str) -> None:
    await rights.require_on_acl(ctx, RULES_RESOURCE, action)


async def get(ctx: ReadContext, rule_id: str, action: str) -> Record:
    await require(ctx, action)
    if (acl := await ctx.db.one(acls.BY_IDENTITY, rule_key(rule_id))) is None:
        raise NotFound(f"There is no permission record {quoted(rule_id)}.")
    return Record.of(acl)


async def search(
    ctx: ReadContext, name_part: str | None, action_sets: Sequence[Collection[str]] | None, page_request: PageRequest
) -> tuple[int, list[Record]]:
    """The number of matches, and one page of them, oldest first."""
    await require(ctx, READ)
    found = acl_search.rules(name_part, action_sets)
    return await found.count(ctx.db), [Record.of(acl) for acl in (await found.page(ctx.db, page_request)).items]


async def save(ctx: WriteContext, rule: Rule) -> Record:
    """A rule without an id is new. The roles bound to one that exists follow its actions and effect."""
    bound = (await get(ctx, rule.id, UPDATE)).acl.live_grants(ctx.now) if rule.id else ()
    grants = [replace(grant, actions=rule.actions, effect=rule.effect) for grant in bound]
    return Record.of(await whole_acls.set_acl(ctx, rule, grants))


async def roles(ctx: ReadContext, record: Record) -> list[Group]:
    ids = [grant.subject.name for grant in record.acl.live_grants(ctx.now)]
    found = await ctx.db.many(groups.BY_ID, ids)
    return [group for group_id in ids if (group := found[group_id])]


async def _system_groups(ctx: ReadContext, role_ids: Sequence[str]) -> list[Subject]:
    ctx.limits.check_batch(role_ids, "roles")
    found = await ctx.db.many(groups.BY_ID, role_ids)
    for role_id, group in found.items():
        if group is None or group.provider_id:
            raise Invalid(f"The roleId {quoted(role_id)} is not the id of a system group.")
    return [Subject.group(role_id) for role_id in dict.fromkeys(role_ids)]


async def bind(ctx: WriteContext, rule_id: str, role_ids: Sequence[str], is_as_read: bool) -> None:
    """A role that is bound already stays as it is, expiry included. `is_as_read` if the request has a reply's form."""
    record = await get(ctx, rule_id, CREATE)
    rule, grants = record.rule, record.acl.live_grants(ctx.now)
    bound = {grant.subject for grant in grants}
    roles = await _system_groups(ctx, role_ids)
    # Either may be what a read gave before a binding expired. One role, by its id alone, is bound on purpose.
    if (is_as_read or len(roles) > 1) and rule.effect is Effect.ALLOW:
        expired = await expiry_guards.recently_expired(ctx, rule, record.acl, roles)
        expiry_guards.refuse_revival(expired, "bind that role alone, by its roleId only")
    if new := [Grant(one, rule.actions, rule.effect) for one in roles if one not in bound]:
        await whole_acls.set_acl(ctx, rule, [*grants, *new])


async def unbind(ctx: WriteContext, rule_id: str, role_ids: Sequence[str]) -> None:
    record = await get(ctx, rule_id, DELETE)
    grants, going = record.acl.live_grants(ctx.now), set(await _system_groups(ctx, role_ids))
    if len(kept := [grant for grant in grants if grant.subject not in going]) < len(grants):
        await whole_acls.set_acl(ctx, record.rule, kept)


async def permits_of(ctx: ReadContext, user: str | None) -> tuple[Account, list[Rule]]:
    """The permits bound to a user's roles, cut to the actions that no deny takes away. None is the caller."""
    key = ctx.caller.key if user is None else fold_name(user)
    if key != ctx.caller.key:
        await rights.require(ctx, [(READ, _ACCOUNTS_RESOURCE)])
    if (account := await ctx.db.one(accounts.BY_KEY, key or "")) is None:
        raise NotFound(f"There is no account named {quoted(user)}.")
    principal = replace(await ctx.db.one(principals.BY_KEY, account.key), is_admin=False)
    permits = [
        record.rule
        for record in map(Record.of, await acl_search.rules(bound_to=principal.subject_keys).all(ctx.db))
        if record.rule.effect is Effect.ALLOW
        and any(grant.subject.key in principal.subject_keys for grant in record.acl.live_grants(ctx.now))
    ]
    held = await verdicts(ctx.db, principal, [rule.resource for rule in permits], ctx.now)
    left = [
        replace(rule, actions=tuple(action for action in rule.actions if action in verdict.actions))
        for rule, verdict in zip(permits, held, strict=True)
    ]
    return account, [rule for rule in left if rule.actions]
