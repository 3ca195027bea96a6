"""Reading and searching ACLs."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from ...access.acl import Acl
from ...access.actions import READ
from ...access.cmr.grantable import CMR_ACTIONS
from ...access.errors import Forbidden, Invalid, NotFound, Unauthenticated
from ...access.formats.names import check_concept_id, fold, fold_name, quoted
from ...access.search import AclQuery
from ...access.subjects import USER_TYPE_NAMES, Subject
from ...access.targets import CMR_KINDS, CatalogItems, Identity, IdentityKind, ItemTarget, ResourceRef
from ...db.core.search import Search
from ...db.queries.accounts import principals
from ...db.queries.acls import acl_search, acls
from ...db.queries.groups import group_links
from ...db.queries.resources import resources
from ..authorization import rights, scopes
from ..authorization.verdicts import acls_over, load_target_acls
from ..context import ReadContext
from ..results import NestedResults, Results, SearchResults


async def get(ctx: ReadContext, acl_id: str, action: str = READ, cmr_only: bool = False) -> Acl:
    """The ACL, if the caller may do `action` to it. To CMR's callers, resource and rule ACLs do not exist."""
    acl = await stored(ctx, acl_id, cmr_only)
    await require(ctx, acl, action)
    return acl


async def stored(ctx: ReadContext, acl_id: str, cmr_only: bool = False) -> Acl:
    """It checks no right."""
    acl = await ctx.db.one(acls.BY_ID, check_concept_id(acl_id, "The ACL id", "ACL"))
    if acl is None or (cmr_only and acl.identity.kind not in CMR_KINDS):
        raise NotFound(f"There is no ACL {acl_id}.")
    return acl


async def require(ctx: ReadContext, acl: Acl, *actions: str) -> None:
    """For an ACL that the caller named by its id."""
    try:
        await rights.require_on_acl(ctx, acl.identity, *actions)
    except (Unauthenticated, Forbidden):
        # That refusal names what the ACL protects, and ACL ids can be counted through.
        raise ctx.permission_error(f"the right to {' and '.join(actions)} {acl.id}") from None


async def _if_readable(ctx: ReadContext, found: Sequence[Acl | None]) -> list[Acl | None]:
    allowed = iter(await rights.may_read_acls(ctx, [acl for acl in found if acl]))
    return [acl if acl and next(allowed) else None for acl in found]


async def by_ids(ctx: ReadContext, acl_ids: Sequence[str]) -> list[Acl | None]:
    """In order, with None for one that is missing or that the caller may not read."""
    found = await ctx.db.many(acls.BY_ID, acl_ids)
    return await _if_readable(ctx, [found[acl_id] for acl_id in acl_ids])


async def readable_or_deleted(ctx: ReadContext, acl_ids: Sequence[str]) -> list[Acl]:
    """Those that the caller may read. One that was deleted is as it last was."""
    present = await ctx.db.many(acls.BY_ID, acl_ids)
    deleted = await acls.as_deleted(ctx.db, [acl_id for acl_id, acl in present.items() if acl is None])
    return [acl for acl in await _if_readable(ctx, [*present.values(), *deleted]) if acl]


async def by_identities(ctx: ReadContext, identities: Sequence[Identity]) -> list[Acl | None]:
    """As `by_ids`. A resource's ACL is its own, never one that it inherits."""
    named = await ctx.db.many(resources.BY_ACL_KEY, [one.acl_key for one in identities if isinstance(one, ResourceRef)])
    registered = [resource.ref if (resource := named.get(one.acl_key)) else one for one in identities]
    return await _if_readable(ctx, await acls.by_identities(ctx.db, registered))


async def over_resources(ctx: ReadContext, refs: Sequence[ResourceRef]) -> list[list[Acl]]:
    """For each resource, the ACLs that bear on it and that the caller may read, nearest first."""
    bearing = [await acls_over(ctx.budget, one, ctx.now) for one in await load_target_acls(ctx.db, refs)]
    distinct = {acl.id: acl for some in bearing for acl in some}
    readable = set(compress(distinct, await rights.may_read_acls(ctx, list(distinct.values()))))
    return [[acl for acl in some if acl.id in readable] for some in bearing]


async def are_inherited(ctx: ReadContext, refs: Sequence[ResourceRef]) -> list[bool]:
    """For each resource that the caller may see, whether an ancestor's ACL decides alone, readable or not."""
    found = zip(await load_target_acls(ctx.db, refs), await rights.may_see(ctx, refs), strict=True)
    return [bool(is_seen and target_acls and target_acls.inherits_acl) for target_acls, is_seen in found]


async def search(ctx: ReadContext, query: AclQuery, cmr_only: bool = False) -> Results[Acl]:
    return SearchResults(ctx.db, await _search(ctx, query, cmr_only))


async def by_group(ctx: ReadContext, group_ids: Sequence[str], kind: IdentityKind | None) -> NestedResults[Acl]:
    """For each group, the ACLs that have a live grant to it, of those that the caller may see."""
    visible = await _search(ctx, AclQuery(kinds=[kind] if kind else ()), cmr_only=False)
    return NestedResults(ctx.db, acl_search.by_group(visible, group_ids, ctx.now), group_ids)


async def _search(ctx: ReadContext, query: AclQuery, cmr_only: bool) -> Search[Acl]:
    user_subject_keys = only_ids = None
    for entry in query.entries:
        if cmr_only and entry.action and fold(entry.action) not in CMR_ACTIONS:
            raise Invalid(f"The permission {quoted(entry.action)} is not one of {', '.join(CMR_ACTIONS)}.")
    if query.permitted_user is not None:
        if (key := fold_name(Subject.user(query.permitted_user).name)) in USER_TYPE_NAMES:
            raise Invalid(
                f"permitted_user takes a user name; ask for {quoted(query.permitted_user)} with permitted_group."
            )
        user_subject_keys = (await ctx.db.one(principals.BY_KEY, key)).subject_keys
    if query.permitted_concept_id is not None:
        concept_id = check_concept_id(query.permitted_concept_id, "permitted_concept_id", "C", "G")
        (target_acls,) = await load_target_acls(ctx.db, [ItemTarget(concept_id)])
        if target_acls is None:
            raise Invalid(f"permitted_concept_id {concept_id} is not a registered collection or granule.")
        only_ids = [acl.id for acl in target_acls.acls(ctx.now) if isinstance(acl.identity, CatalogItems)]
    of_cmr_alone = cmr_only or (query.kinds and all(kind in CMR_KINDS for kind in query.kinds))
    scope = await (scopes.of_cmr_acls(ctx) if of_cmr_alone else scopes.of_acls(ctx))
    return acl_search.search(await _with_linked_uuids(ctx, query), scope, ctx.now, user_subject_keys, only_ids)


async def _with_linked_uuids(ctx: ReadContext, query: AclQuery) -> AclQuery:
    """A search for a group's grants also finds those to its UUID, if the caller may read the group and so its link."""
    match = query.permitted_group
    named = [*(match.values if match and not match.pattern else ()), *(one.subject or "" for one in query.entries)]
    if not (asked := {fold(one) for one in named if fold(one).startswith("ag")}):
        return query
    links = [(key, group_id) for key, group_id in (await group_links.links(ctx.db)).items() if fold(group_id) in asked]
    links = [*compress(links, await rights.may_read_groups(ctx, [group_id for _, group_id in links]))]
    if match and not match.pattern:
        spelled = fold if match.ignore_case else str
        values = set(map(spelled, match.values))
        match = replace(match, values=(*match.values, *(key for key, one in links if spelled(one) in values)))
    uuids = {fold(group_id): key for key, group_id in links}
    entries = [replace(one, subject=key) for one in query.entries if (key := uuids.get(fold(one.subject or "")))]
    return replace(query, permitted_group=match, entries=[*query.entries, *entries])
