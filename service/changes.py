"""Several changes as one: all of them, or none."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Protocol

from ..access.actions import CREATE, UPDATE
from ..access.errors import Conflict, Invalid, Problem
from ..access.formats.names import fold_name, owner_of_group, quoted
from ..access.subjects import Subject, SubjectKind
from ..access.targets import CatalogItems, GroupTarget, Identity, ProviderTarget, ResourceRef
from ..db.core.budget import CHANGE, ROW_READ
from ..db.queries import catalog
from ..db.queries.accounts import accounts, principals
from ..db.queries.acls import acls
from ..db.queries.groups import groups, members, nesting
from . import prefetch
from .authorization import checks, rights
from .authorization.checks import Check
from .authorization.verdicts import load_target_acls
from .batches import batched
from .context import EditContext
from .groups import group_changes, group_reads
from .groups.group_reads import GroupName
from .resources import resource_changes
from .resources.resource_changes import Registration

_SHORT_BATCH = 10


@dataclass(slots=True)
class Prefetch:
    """What some changes will look up."""

    identities: list[Identity] = field(default_factory=list[Identity])
    subjects: list[Subject] = field(default_factory=list[Subject])
    acl_ids: list[str] = field(default_factory=list[str])
    members: dict[str, list[str]] = field(default_factory=dict[str, list[str]])
    """By the id of each group that changes, the names that join or leave it."""
    nested_ids: list[str] = field(default_factory=list[str])
    """The groups that gain or lose a subgroup or a supergroup."""
    group_names: list[GroupName] = field(default_factory=list[GroupName])
    nested_names: list[GroupName] = field(default_factory=list[GroupName])
    set_groups: dict[GroupName, bool] = field(default_factory=dict[GroupName, bool])
    """The groups that are created or updated by name, each with whether its members are replaced."""
    registrations: list[Registration] = field(default_factory=list[Registration])
    removals: list[ResourceRef] = field(default_factory=list[ResourceRef])


class Change(Protocol):
    async def make(self, ctx: EditContext) -> object:
        """Calls a use case that changes an ACL, a group, a resource or a type."""

    def add_to_prefetch(self, prefetch: Prefetch) -> None:
        """Adds what it will look up."""


def keys_to_prefetch(changes: Sequence[Change]) -> prefetch.Keys:
    """For a short batch. A long one takes few statements for its length anyway."""
    for change in changes if len(changes) <= _SHORT_BATCH else ():
        change.add_to_prefetch(wanted := Prefetch())
        yield from prefetch.of_acls(wanted.identities, wanted.subjects)
        for group_id, names in wanted.members.items():
            yield from prefetch.of_members(group_id, names)


async def _prefetch(ctx: EditContext, changes: Sequence[Change]) -> None:
    """A few statements for the whole batch, in place of a few for each change."""
    reader, wanted = ctx.db, Prefetch()
    for change in changes:
        await reader.budget.work(CHANGE // 5)
        with suppress(Invalid):  # it is reported when its turn comes
            change.add_to_prefetch(wanted)
    changed = wanted.identities + [acl.identity for acl in await acls.by_ids(reader, wanted.acl_ids)]
    identities = changed + [ResourceRef(one.holders.type, one.holders.id) for one in wanted.subjects if one.holders]
    await resource_changes.prefetch(ctx, wanted.registrations, wanted.removals)
    managed = [GroupTarget(group_id) for group_id in await _prefetch_groups(ctx, wanted)]
    guarding = [] if ctx.principal.is_admin else _provider_targets([*changed, *managed])
    await load_target_acls(reader, [*{one for one in identities if isinstance(one, ResourceRef)}, *managed, *guarding])
    await acls.by_identities(reader, [*changed, *managed])
    filters = [one.collection_filter for one in wanted.identities if isinstance(one, CatalogItems)]
    await reader.many(
        catalog.ITEM, [one.concept_id for some in filters if some for one in some.listed if one.concept_id]
    )
    await reader.many(groups.BY_ID, [one.name for one in wanted.subjects if one.kind is SubjectKind.GROUP])
    await reader.many(accounts.BY_KEY, [fold_name(one.name) for one in wanted.subjects if one.kind is SubjectKind.USER])


def _provider_targets(changed: Sequence[Identity]) -> list[ProviderTarget]:
    """Those that give the right to change these ACLs and groups."""
    needed = [
        rights.on_groups_of(owner_of_group(one.group_id), CREATE)
        if isinstance(one, GroupTarget)
        else rights.on_acl(one, UPDATE, {})
        for one in changed
    ]
    return [*{target for some in needed for _, target in some if isinstance(target, ProviderTarget)}]


async def _prefetch_groups(ctx: EditContext, wanted: Prefetch) -> list[str]:
    """Returns the ids of the groups on which rights will be checked."""
    reader, names = ctx.db, [*wanted.group_names, *wanted.nested_names, *wanted.set_groups]
    named = dict(zip(names, await group_reads.stored_by_name(ctx, names), strict=True))
    replaced = [group.id for name, whole in wanted.set_groups.items() if whole and (group := named[name])]
    # The ids that new groups will get, unless a grant names one of them already.
    missing = [provider_id for provider_id, name in wanted.set_groups if named[provider_id, name] is None]
    new_ids = [group_changes.id_of(*pair) for pair in enumerate(missing, reader.head["next_group"])]
    await reader.budget.work(ROW_READ * len(wanted.nested_ids))
    stored = await reader.many(groups.BY_ID, [*wanted.members, *wanted.nested_ids])

    await reader.budget.work(ROW_READ * sum(map(len, wanted.members.values())))
    pairs = [(group_id, fold_name(name)) for group_id, names in wanted.members.items() for name in names]
    await reader.many(members.MEMBERSHIP, pairs)
    await reader.many(members.ROSTER, replaced)
    await reader.many(members.LAST_POSITION, [*replaced, *(one for one, names in wanted.members.items() if names)])
    await reader.many(acls.IDS_BY_SUBJECT, [*new_ids, *(one for one, names in wanted.members.items() if not names)])

    outer = {group.id for group in stored.values() if group and group.has_subgroups}
    await reader.many(principals.DIRECT_GROUPS, [key for group_id, key in pairs if group_id in outer])
    nested = [*wanted.nested_ids, *(group.id for name in wanted.nested_names if (group := named[name]))]
    await reader.many(nesting.SUBGROUPS, [*nested, *outer])
    await reader.many(nesting.SUPERGROUPS, nested)
    return [*stored, *new_ids, *(group.id for group in named.values() if group)]


async def apply(ctx: EditContext, changes: Sequence[Change], require: Sequence[Check] = ()) -> None:
    """Each change is authorized against the state that those before it left, the caller's own groups included."""
    ctx.limits.check_batch(changes, "changes")
    for position, one in enumerate(require):
        if one.attributes is not None:
            raise Invalid(f"require[{position}] has attributes, and a write cannot rest on what its caller asserts.")
    for position, (one, decision) in enumerate(zip(require, await checks.check(ctx, require), strict=True)):
        if not decision.allowed:
            raise Conflict(
                f"require[{position}] does not hold: {quoted(one.action)} is not allowed ({decision.reason})."
            )
    if len(changes) > 1:
        await _prefetch(ctx, changes)
    async with batched(ctx):
        for position, change in enumerate(changes):
            try:
                await ctx.budget.work(CHANGE)
                principal = await ctx.caller.principal(ctx.db) if ctx.caller.key else ctx.principal
                if principal is not ctx.principal:  # edits that did not bear on the caller may do so now
                    await acls.apply_all_pending_edits(ctx.db)
                    ctx = replace(ctx, principal=principal)
                await change.make(ctx)
            except Problem as problem:
                problem.args = (f"changes[{position}]: {problem}",)
                raise
