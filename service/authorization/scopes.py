"""What a caller may see, in a form that a search can filter by. Indexes find candidates; the evaluator decides."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from ...access.actions import ORDER, READ, UPDATE
from ...access.cmr.grantable import ANY_ACL, CATALOG_ITEM_ACL, GROUP, INGEST_MANAGEMENT_ACL, PROVIDER_OBJECT_ACL
from ...access.resource_types import Role
from ...access.targets import RULES_RESOURCE, GroupTarget, ProviderTarget, ResourceRef, SystemTarget
from ...db.queries import candidates, catalog, catalog_search
from ...db.queries.acls import acl_search
from ...db.queries.acls.acl_search import AclScope
from ...db.queries.candidates import GrantFilter
from ...db.queries.catalog_search import CollectionScope
from ...db.queries.events import EventScope
from ...db.queries.groups.groups import GroupScope
from ...db.queries.resources import resource_types, resources
from ..context import ReadContext
from . import grant_filters, rights

_MOST_PROVIDERS_TESTED = 100
"""Up to here, it is less work to test them all from the cache than to search for candidates."""


async def _providers_where(ctx: ReadContext, action: str, target: str) -> list[str]:
    found = sorted(await catalog.providers(ctx.db))
    if len(found) > _MOST_PROVIDERS_TESTED:
        found = await acl_search.providers_granting(ctx.db, ctx.principal.subject_keys, target, ctx.now)
    return list(
        compress(found, await rights.satisfies(ctx, [[(action, ProviderTarget(one, target))] for one in found]))
    )


async def _reads(ctx: ReadContext, target: SystemTarget | ResourceRef) -> bool:
    return (await rights.satisfies(ctx, [[(READ, target)]]))[0]


async def of_group_search(ctx: ReadContext) -> GroupScope:
    if await _reads(ctx, SystemTarget(GROUP)):
        return GroupScope(everything=True)
    return GroupScope(providers=await _providers_where(ctx, READ, GROUP))


async def of_readable_groups(ctx: ReadContext) -> GroupScope:
    """Those of a search, and those that the caller manages."""
    scope = await of_group_search(ctx)
    if scope.everything:
        return scope
    acls = await acl_search.management_acls_granting(ctx.db, ctx.principal.subject_keys, ctx.now)
    ids = [acl.identity.group_id for acl in acls if isinstance(acl.identity, GroupTarget)]
    return replace(scope, ids=list(compress(ids, await rights.may_read_groups(ctx, ids))))


async def of_cmr_acls(ctx: ReadContext) -> AclScope:
    if await _reads(ctx, SystemTarget(ANY_ACL)):
        return AclScope(all_of_cmr=True)
    return AclScope(
        object_providers=await _providers_where(ctx, READ, PROVIDER_OBJECT_ACL),
        catalog_providers=await _providers_where(ctx, READ, CATALOG_ITEM_ACL),
    )


async def _acl_grant_filter(ctx: ReadContext) -> GrantFilter:
    types = await resource_types.types(ctx.db)
    checked = rights.types_with_role(ctx, types, Role.CHECKER)
    readers = {action for name, one in types.items() if name not in checked for action in one.acl_read_actions}
    return await grant_filters.grant_filter(ctx.db, ctx.principal, readers, ctx.now)


async def _with_resources(ctx: ReadContext, refs: Sequence[ResourceRef]) -> AclScope:
    types = await resource_types.types(ctx.db)
    readable = compress(refs, await rights.satisfies(ctx, [rights.on_acl(ref, READ, types) for ref in refs]))
    found = await ctx.db.many(resources.BY_ACL_KEY, [ref.acl_key for ref in readable])
    nodes = [resource.node for resource in found.values() if resource]
    checked = rights.types_with_role(ctx, types, Role.CHECKER)
    return replace(await of_cmr_acls(ctx), nodes=nodes, rules=await _reads(ctx, RULES_RESOURCE), resource_types=checked)


async def of_acls(ctx: ReadContext) -> AclScope:
    if ctx.principal.is_admin:
        return AclScope(everything=True)
    return await _with_resources(ctx, await candidates.resources_with_acls(ctx.db, await _acl_grant_filter(ctx)))


async def of_events(ctx: ReadContext, revisions: range | None = None) -> EventScope:
    """With `revisions`, it is right for those events only, and costs no more than they do."""
    if ctx.principal.is_admin:
        return EventScope(AclScope(everything=True), GroupScope(everything=True))
    refs = await candidates.resources_with_acl_events(ctx.db, await _acl_grant_filter(ctx), revisions)
    return EventScope(await _with_resources(ctx, refs), await of_readable_groups(ctx))


async def of_resource_events(ctx: ReadContext, ref: ResourceRef) -> EventScope:
    """It is right for the events of that resource only, and costs no more for a caller who may read many."""
    acls = AclScope(everything=True) if ctx.principal.is_admin else await _with_resources(ctx, [ref])
    return EventScope(acls, GroupScope())


async def of_collections(ctx: ReadContext) -> CollectionScope:
    if await _reads(ctx, SystemTarget(ANY_ACL)):
        return CollectionScope(everything=True)
    whole = await _providers_where(ctx, READ, CATALOG_ITEM_ACL) + await _providers_where(
        ctx, UPDATE, INGEST_MANAGEMENT_ACL
    )
    return replace(
        await catalog_search.granted_scope(ctx.db, ctx.principal.subject_keys, (READ, ORDER), ctx.now), providers=whole
    )
