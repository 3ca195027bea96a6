"""Making and revising ACL records. Nothing here checks a right: these are the steps after that, and cascades."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ...access.acl import Acl, Grant
from ...access.formats.names import SYSTEM_OWNER
from ...access.resource_types import Role
from ...access.subjects import Subject
from ...access.targets import Identity, Resource
from ...db.queries.acls import acls
from ...db.queries.resources import resource_types
from ..context import EditContext


async def add(
    ctx: EditContext,
    identity: Identity,
    grants: Sequence[Grant],
    legacy_guid: str | None = None,
    node: int | None = None,
) -> Acl:
    acl_id, by = f"ACL{ctx.db.next_number('next_acl')}-{SYSTEM_OWNER}", ctx.caller.name
    acl = Acl(acl_id, 1, identity, tuple(grants), ctx.db.now, ctx.db.now, by, by, legacy_guid, node)
    await acls.save(ctx.db, [(None, acl)])
    return acl


async def stored(ctx: EditContext, acl_id: str) -> Acl:
    """An ACL that the caller has just changed."""
    (acl,) = await acls.by_ids(ctx.db, [acl_id])
    return acl


def revised(
    ctx: EditContext, acl: Acl, identity: Identity, grants: Sequence[Grant], revision: int | None = None
) -> Acl:
    return replace(
        acl,
        revision=revision or acl.revision + 1,
        identity=identity,
        grants=tuple(grants),
        modified_at=ctx.db.now,
        modified_by=ctx.caller.name,
    )


async def remove_subject_everywhere(ctx: EditContext, subject: Subject) -> None:
    """Takes a subject that is being deleted out of every ACL, and out of the checkers and managers of every type."""
    await acls.apply_all_pending_edits(ctx.db)
    naming = await acls.by_ids(ctx.db, await ctx.db.one(acls.IDS_BY_SUBJECT, subject.key))
    await _remove_grants(ctx, naming, lambda one: one == subject)
    for kind in (await resource_types.types(ctx.db)).values():
        if subject.key in kind.role_keys[Role.CHECKER]:
            checkers, managers = (
                tuple(one for one in some if one != subject) for some in (kind.checkers, kind.managers)
            )
            await resource_types.save(ctx.db, replace(kind, checkers=checkers, managers=managers))


async def remove_resources_everywhere(ctx: EditContext, going: Sequence[Resource]) -> None:
    """Deletes the ACLs of resources that are being unregistered, and the grants to holders on them."""
    await acls.apply_all_pending_edits(ctx.db)
    own = await ctx.db.many(acls.BY_ACL_KEY, [one.ref.acl_key for one in going])
    deleted = sorted((acl for held in own.values() for acl in held.acls), key=lambda acl: acl.id)
    await acls.save(ctx.db, [(acl, None) for acl in deleted])
    naming = await acls.naming_holders_on(ctx.db, going)
    await _remove_grants(ctx, naming, lambda one: one.holders is not None and one.holders.acl_key in own)


async def _remove_grants(ctx: EditContext, naming: Sequence[Acl], goes: Callable[[Subject], bool]) -> None:
    """The ACLs stay, even if empty."""
    versions: list[tuple[Acl, Acl]] = []
    for acl in naming:
        await ctx.budget.work(len(acl.grants))
        live = acl.live_grants(ctx.now)
        kept = tuple(grant for grant in live if not goes(grant.subject))
        # Where only an expired grant named it, nothing that a caller can see changes.
        if kept != live:
            versions.append((acl, revised(ctx, acl, acl.identity, kept)))
    await acls.save(ctx.db, versions)
