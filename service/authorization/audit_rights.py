"""Who may ask about everyone at once, about the past, or about changes that were not made."""

from collections.abc import Container, Iterable, Sequence
from datetime import datetime

from ...access.acl import Acl
from ...access.actions import DELETE, READ, UPDATE
from ...access.cmr.grantable import INGEST_MANAGEMENT_ACL
from ...access.evaluator import TargetAcls
from ...access.formats.names import provider_of
from ...access.resource_types import Role
from ...access.subjects import SubjectKind, external_key
from ...access.targets import CatalogItems, Identity, ItemTarget, ProviderTarget, Resource, ResourceRef, Target
from ...db.queries.groups import group_links, groups
from ...db.queries.resources import resource_types, resources
from ..context import ReadContext
from . import rights
from .verdicts import acls_behind, acls_over

Audited = Sequence[tuple[Target, TargetAcls | None]]


async def require_to_audit(
    ctx: ReadContext,
    audited: Audited,
    action: str | None,
    as_of: datetime | None,
    with_groups: bool,
    drafted: Container[int] = (),
) -> None:
    """The right to read every ACL that bears on `action` (None: on any) and, if asked, the groups that they name.

    The groups behind a holders subject are always needed. A checker of a target's type needs none of this.
    `drafted` has the numbers of the resources that a simulation registers. Their ACLs are the caller's own words, but
    the members of the groups that those name are not.
    """
    ctx.require_sign_in()
    if ctx.principal.is_admin:
        return
    types, now = await resource_types.types(ctx.db), as_of or ctx.now
    checked = rights.types_with_role(ctx, types, Role.CHECKER)
    audited = [pair for pair in audited if not (isinstance(pair[0], ResourceRef) and pair[0].type in checked)]
    identities: dict[Identity, None] = {}
    # By id and revision, as a simulation has two versions of an ACL, which can name different groups.
    bearing: dict[tuple[str, int], Acl] = {}
    behind: dict[tuple[str, int], Acl] = {}
    for target, target_acls in audited:
        acls = await acls_over(ctx.budget, target_acls, now)
        if isinstance(target, ItemTarget):
            provider_id = provider_of(target.concept_id)
            identities[CatalogItems(provider_id, "")] = None
            if action in (UPDATE, DELETE):
                identities[ProviderTarget(provider_id, INGEST_MANAGEMENT_ACL)] = None
            elif action is not None:
                acls = [acl for acl in acls if isinstance(acl.identity, CatalogItems)]
        elif not (target_acls and target_acls.resource and target_acls.resource.node in drafted):
            identities[target] = None
        for found, some in ((bearing, acls), (behind, await acls_behind(ctx.budget, target_acls, now))):
            found.update(((acl.id, acl.revision), acl) for acl in some)
    await rights.require(ctx, *(rights.on_acl(identity, READ, types) for identity in identities))
    if as_of:
        await _require_same_resources(ctx, [(target, one.resource) for target, one in audited if one and one.resource])
    for found, which in (
        (bearing, "bears on the target, inherited ones too"),
        (behind, "the target's holders subjects lead to"),
    ):
        stored = [acl for acl in found.values() if acl.node is None or acl.node not in drafted]
        if not all(await rights.may_read_acls(ctx, stored)):
            raise ctx.permission_error(f"the right to read every ACL that {which}")
    await _require_groups(ctx, (behind | bearing if with_groups else behind).values(), as_of)


async def _require_same_resources(ctx: ReadContext, past: Sequence[tuple[Target, Resource]]) -> None:
    """An id that was registered again names a new resource, whose managers have no claim to the earlier one's past."""
    nodes = [(target.acl_key, one.node) for target, one in past if isinstance(target, ResourceRef)]
    present = await ctx.db.many(resources.BY_ACL_KEY, [acl_key for acl_key, _ in nodes])
    if not all((one := present[acl_key]) and one.node == node for acl_key, node in nodes):
        raise ctx.permission_error("an administrator or a checker of the type, as that id then named another resource")


async def _require_groups(ctx: ReadContext, acls: Iterable[Acl], as_of: datetime | None) -> None:
    written: set[str] = set()
    for acl in acls:
        await ctx.budget.work(len(acl.grants))
        subjects = (grant.subject for grant in acl.live_grants(as_of or ctx.now))
        written.update(one.name for one in subjects if one.kind is SubjectKind.GROUP)
    group_ids = [one for one in await group_links.resolved(ctx.db.at(as_of), written) if not external_key(one)]
    named = await ctx.db.many(groups.BY_ID, group_ids)
    # A group that does not exist has no members to reveal, unless it did exist at the time asked about.
    at_stake = [group_id for group_id, group in named.items() if group or as_of]
    if not all(await rights.may_read_groups(ctx, at_stake)):
        raise ctx.permission_error("the right to read every group that the target's ACLs name")
