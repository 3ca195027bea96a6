"""Creating, changing, nesting and deleting groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...access.acl import Grant
from ...access.actions import CREATE, DELETE, UPDATE
from ...access.cmr.grantable import GROUP_MANAGEMENT_ACTIONS
from ...access.errors import Conflict, Invalid, Stale
from ...access.formats.names import (
    SYSTEM_OWNER,
    check_concept_id,
    check_group_name,
    check_name,
    check_text,
    quoted,
    trimmed,
)
from ...access.people import Group
from ...access.subjects import Subject, external_key
from ...access.targets import GroupTarget
from ...db.core.budget import CHANGE
from ...db.queries.acls import acls
from ...db.queries.groups import group_links, groups, nesting
from ..acls import acl_records
from ..authorization import rights
from ..batches import batched
from ..catalog.catalog_reads import require_provider
from ..context import EditContext, ReadContext, WriteContext
from . import group_reads, nesting_guards


@dataclass(frozen=True, slots=True)
class GroupFields:
    """None is a field that was left out."""

    name: str | None = None
    description: str | None = None
    provider_id: str | None = None
    legacy_guid: str | None = None
    members: Sequence[str] | None = None
    subgroup_ids: Sequence[str] | None = None

    def checked(self, provider_id: str | None) -> "GroupFields":
        """As they are stored, after all the checks that need no stored data, for a group of that provider."""
        name = None if self.name is None else check_group_name(self.name, provider_id)
        for what, longest in (("description", 255), ("provider_id", 50), ("legacy_guid", 50)):
            if (value := getattr(self, what)) is not None:
                check_text(value, what, longest)
        return replace(self, name=name, members=None if self.members is None else _member_names(self.members))


def _member_names(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(check_name(name, "Each name in members") for name in names)


def _owner(group_id: str) -> str | None:
    return GroupTarget(check_concept_id(group_id, "The group id", "AG")).provider_id


def _require_revision(group: Group, if_revision: int | None) -> None:
    if if_revision not in (None, group.revision):
        raise Stale(f"{group.id} is at revision {group.revision}, not {if_revision}.")


async def require_free_name(ctx: ReadContext, provider_id: str | None, name: str, group_id: str | None = None) -> None:
    if await ctx.db.one(groups.ID_BY_NAME, groups.name_key(provider_id, name)) not in (None, group_id):
        owner = f"provider {provider_id}" if provider_id else "the system"
        raise Conflict(f"A group of {owner} already has the name {quoted(name)}.")


async def create(ctx: EditContext, fields: GroupFields, managing_group_id: str | None = None) -> Group:
    provider_id = fields.provider_id
    fields = fields.checked(provider_id)
    if fields.name is None or fields.description is None:
        raise Invalid("A new group needs a name and a description.")
    if managing_group_id is not None:
        check_concept_id(managing_group_id, "The managing group id", "AG")
    await rights.require(ctx, rights.on_groups_of(provider_id, CREATE))
    if provider_id is not None:
        await require_provider(ctx, provider_id)
    if managing_group_id and not await ctx.db.one(groups.BY_ID, managing_group_id):
        raise Invalid(f"The managing group {managing_group_id} does not exist.")
    await require_free_name(ctx, provider_id, fields.name)

    principal_id = None if provider_id else ctx.db.next_number("next_principal")
    group_id = await _new_id(ctx, provider_id)
    group = Group(group_id, 1, fields.name, fields.description, ctx.now, fields.legacy_guid, principal_id)
    if fields.subgroup_ids:
        nesting.note_created(ctx.db, group_id)
    nest = await nesting_guards.joining(ctx, group, fields.subgroup_ids or ())
    group = await groups.save(ctx.db, None, group, add=fields.members or (), nest=nest)
    if managing_group_id:
        managers = Grant(Subject.group(managing_group_id), GROUP_MANAGEMENT_ACTIONS)
        await acl_records.add(ctx, GroupTarget(group_id), [managers])
    return group


def id_of(number: int, provider_id: str | None) -> str:
    return f"AG{number}-{provider_id or SYSTEM_OWNER}"


async def _new_id(ctx: EditContext, provider_id: str | None) -> str:
    """An ACL may name a group that does not exist. A new group skips such ids, so it never inherits grants."""
    while True:
        group_id = id_of(ctx.db.next_number("next_group"), provider_id)
        if not await ctx.db.one(acls.IDS_BY_SUBJECT, group_id):
            return group_id


async def update(ctx: EditContext, group_id: str, fields: GroupFields, if_revision: int | None = None) -> Group:
    fields = fields.checked(_owner(group_id))
    old = await group_reads.get(ctx, group_id, UPDATE)
    if fields.provider_id not in (None, old.provider_id):
        raise Invalid(f"provider_id cannot change to {quoted(fields.provider_id)}.")
    if fields.legacy_guid not in (None, old.legacy_guid):
        raise Invalid(f"legacy_guid cannot change to {quoted(fields.legacy_guid)}.")
    _require_revision(old, if_revision)
    new = replace(
        old, revision=old.revision + 1, name=fields.name or old.name, description=fields.description or old.description
    )
    await require_free_name(ctx, new.provider_id, new.name, group_id)
    nest, unnest = list[str](), list[str]()
    if fields.subgroup_ids is not None:
        nest = await nesting_guards.joining(ctx, old, fields.subgroup_ids)
        unnest = sorted(set(await nesting_guards.subgroup_ids(ctx, old)).difference(fields.subgroup_ids))
    async with batched(ctx):
        whole = fields.members is not None
        return await groups.save(ctx.db, old, new, fields.members or (), only_these=whole, nest=nest, unnest=unnest)


async def update_flat(ctx: EditContext, group_id: str, fields: GroupFields) -> Group:
    """For an API that shows the members of subgroups as the group's own, and so is sent them back."""
    if fields.members is not None:
        fields = fields.checked(_owner(group_id))
        old = await group_reads.get(ctx, group_id, UPDATE)
        fields = replace(fields, members=await nesting_guards.direct_members_for(ctx, old, fields.members))
    return await update(ctx, group_id, fields)


async def set_by_name(
    ctx: EditContext, name: str, provider_id: str | None, fields: GroupFields, if_revision: int | None = None
) -> Group:
    """Creates the group, or updates the one that has this name in any case, which keeps its spelling.

    A blank description, or none for a new group, is the name. A caller who may not change the group is refused as if
    there were none. `if_revision` 0 means that it must be new.
    """
    (old,) = await group_reads.stored_by_name(ctx, [(provider_id, name)])
    if not (old and (await rights.satisfies(ctx, [rights.on_group(old.id, UPDATE)]))[0]):
        old = None
    if not (fields.description or "").strip() and (old is None or fields.description is not None):
        fields = replace(fields, description=old.name if old else trimmed(name))
    async with batched(ctx):
        if old:
            return await update(ctx, old.id, fields, if_revision)
        if if_revision:
            await rights.require(ctx, rights.on_groups_of(provider_id, CREATE))
            raise Stale(f"There is no group named {quoted(name)}, so it is not at revision {if_revision}.")
        return await create(ctx, replace(fields, name=name, provider_id=provider_id))


async def change_members(
    ctx: EditContext, group_id: str, add: Sequence[str] = (), remove: Sequence[str] = (), if_revision: int | None = None
) -> Group:
    add, remove = _member_names(add), _member_names(remove)
    old = await group_reads.get(ctx, group_id, UPDATE)
    _require_revision(old, if_revision)
    await nesting_guards.refuse_removing_indirect_members(ctx, old, remove)
    async with batched(ctx):
        return await groups.save(ctx.db, old, replace(old, revision=old.revision + 1), add, remove)


async def change_subgroups(
    ctx: EditContext, group_id: str, add: Sequence[str] = (), remove: Sequence[str] = (), if_revision: int | None = None
) -> Group:
    old = await group_reads.get(ctx, group_id, UPDATE)
    _require_revision(old, if_revision)
    nest, unnest = await nesting_guards.joining(ctx, old, add), await nesting_guards.leaving(ctx, old, remove)
    async with batched(ctx):
        return await groups.save(ctx.db, old, replace(old, revision=old.revision + 1), nest=nest, unnest=unnest)


async def link(ctx: WriteContext, group_id: str, external_id: str | None) -> Group:
    """Makes the grants to a UUID count for the group, or with None ends that. It can give rights in any ACL."""
    ctx.require_admin()
    group = await group_reads.get(ctx, group_id, UPDATE)
    if external_id is not None:
        if (key := external_key(external_id)) is None:
            raise Invalid(f"externalId {quoted(external_id)} is not a UUID like 3f2b8c1e-5d4a-4e6f-9a70-1b2c3d4e5f60.")
        if (holder := (await group_links.links(ctx.db)).get(key)) not in (None, group_id):
            raise Conflict(f"{external_id} is linked to {holder} already. Unlink that group first.")
    return group if external_id == group.external_id else await groups.link(ctx.db, group, external_id)


async def delete(ctx: EditContext, group_id: str) -> Group:
    """Returns the group at its last revision."""
    group = await group_reads.get(ctx, group_id, DELETE)
    supergroups = await nesting_guards.changeable_supergroups(ctx, group)
    async with batched(ctx):
        for management in (await ctx.db.one(acls.BY_ACL_KEY, GroupTarget(group_id).acl_key)).acls:
            await acls.save(ctx.db, [(await acls.apply_pending_edits(ctx.db, management), None)])
        await acl_records.remove_subject_everywhere(ctx, Subject.group(group_id))
        for outer in supergroups:
            await ctx.budget.work(CHANGE)
            await groups.save(ctx.db, outer, replace(outer, revision=outer.revision + 1), unnest=[group_id])
        await groups.drop(ctx.db, group)
    return replace(group, revision=group.revision + 1)
