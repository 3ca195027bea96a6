"""To what can this principal do that?"""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from ...access.actions import DELETE, UPDATE
from ...access.cmr.catalog import Collection
from ...access.cmr.grantable import INGEST_MANAGEMENT_ACL, ITEM_ACTIONS
from ...access.evaluation.decisions import Decision
from ...access.formats.names import provider_of
from ...access.resource_types import CSPACE_RESOURCE, ResourceType, Role
from ...access.search import CollectionQuery, Page, PageRequest, SortKey
from ...access.subjects import Audience, Principal
from ...access.targets import CatalogItems, ItemTarget, ProviderTarget, ResourceRef, Target, catalog_acl_key
from ...db.core.reader import Reader
from ...db.core.search import Search
from ...db.queries import candidates, catalog, catalog_search
from ...db.queries.acls import acls, grant_rows
from ...db.queries.candidates import GrantFilter
from ...db.queries.catalog_search import CollectionScope
from ...db.queries.resources import resource_types, resources
from ...db.queries.resources.resource_types import Types
from ..authorization import checks, condition_inputs, grant_filters, rights
from ..authorization.condition_inputs import SentAttributes
from ..authorization.notes import FailedConditions, Note, NoteCode, unknown_action, unknown_type
from ..authorization.verdicts import verdicts
from ..context import ReadContext
from ..results import Scan


@dataclass(frozen=True, slots=True)
class CollectionsOf:
    provider_id: str


@dataclass(frozen=True, slots=True)
class GranulesOf:
    collection_id: str


@dataclass(frozen=True, slots=True)
class OfType:
    type_name: str


@dataclass(frozen=True, slots=True)
class Under:
    top: ResourceRef


Scope = CollectionsOf | GranulesOf | OfType | Under
Candidates = Callable[[PageRequest], Awaitable[Page[ItemTarget] | Page[ResourceRef]]]


@dataclass(frozen=True, slots=True)
class AllowedTarget:
    target: Target
    decision: Decision


@dataclass(frozen=True, slots=True)
class Reach:
    targets: Scan[AllowedTarget]
    notes: Callable[[], Awaitable[list[Note]]]


async def what_can(
    ctx: ReadContext, user: str | None, action: str, scope: Scope, sent: SentAttributes | None = None
) -> Reach:
    key, attributes = checks.key_of(ctx, user), condition_inputs.attributes(ctx, sent)
    types: Types = await resource_types.types(ctx.db) if isinstance(scope, OfType | Under) else {}
    in_scope = shown = _types_in(scope, types)
    if checks.is_someone_else(ctx, key) and not ctx.principal.is_admin:
        if not (shown := in_scope & rights.types_with_role(ctx, types, Role.CHECKER)):
            raise ctx.permission_error("an administrator, or a checker of the type")
    elif key == Audience.REGISTERED:
        ctx.require_sign_in()
    principal, granted = await checks.principal_of(ctx.db, key), None
    if isinstance(scope, CollectionsOf | GranulesOf):
        source = await _items(ctx.db, principal, action, scope, ctx.now)
    elif any(action in types[name].actions for name in shown):
        if not all(by_account := [principal.is_admin and types[name].administrators_hold_all for name in shown]):
            granted = await grant_filters.grant_filter(ctx.db, principal, [action], ctx.now)
        source = await _resources(ctx.db, scope, None if any(by_account) else granted)
    else:
        source = None
    failed = FailedConditions(ctx.budget, action)

    async def batch(page_request: PageRequest) -> Page[tuple[SortKey, AllowedTarget]]:
        if source is None or principal.disabled:
            return Page([], (), False)
        page = await source(page_request)
        targets = [one for one in page.items if isinstance(one, ItemTarget) or one.type in shown]
        found = await verdicts(ctx.db.for_scan(), principal, targets, ctx.now, attributes)
        for verdict in found if types else ():
            await failed.look_at(verdict)
        rows = [
            (_sort_key(target), AllowedTarget(target, verdict.on(action)))
            for target, verdict in zip(targets, found, strict=True)
            if action in verdict.actions
        ]
        return Page(rows, page.sort_key, page.more)

    allowed = Scan(batch)

    async def notes() -> list[Note]:
        if granted and await grant_rows.any_conditional(ctx.db, granted.subject_keys, ctx.now):
            await allowed.run_until(lambda: failed.found)
        return _scope_notes(scope, action, [types[name] for name in sorted(shown)], in_scope) + await failed.notes(ctx)

    return Reach(allowed, notes)


def _types_in(scope: Scope, types: Types) -> set[str]:
    """Those that a resource in the scope can have."""
    if isinstance(scope, OfType):
        return {scope.type_name} & types.keys()
    found = {scope.top.type} & types.keys() if isinstance(scope, Under) else set[str]()
    while more := {name for name, kind in types.items() if not found.isdisjoint(kind.parent_types)} - found:
        found |= more
    return found


def _scope_notes(scope: Scope, action: str, shown: Sequence[ResourceType], in_scope: set[str]) -> list[Note]:
    if isinstance(scope, CollectionsOf | GranulesOf):
        return [] if action in ITEM_ACTIONS else [unknown_action(action, ITEM_ACTIONS, "catalog items")]
    if not shown:
        return [unknown_type(scope.type_name if isinstance(scope, OfType) else scope.top.type)]
    found: list[Note] = []
    if not (acting := [kind for kind in shown if action in kind.actions]):
        possible = list(dict.fromkeys(one for kind in shown for one in kind.actions))
        found.append(unknown_action(action, possible, " or ".join(kind.name for kind in shown)))
    if open_ended := ", ".join(kind.name for kind in acting if kind.fallback_parent):
        message = f"Only registered ids are listed. A fallback parent decides for the other ids of {open_ended}."
        found.append(Note(NoteCode.UNREGISTERED_NOT_LISTED, message))
    if left_out := ", ".join(sorted(in_scope.difference(kind.name for kind in shown))):
        message = f"You are no checker of {left_out}, so no such resource is listed."
        found.append(Note(NoteCode.OTHER_TYPES_NOT_LISTED, message))
    return found


def _sort_key(target: ItemTarget | ResourceRef) -> SortKey:
    return (target.concept_id,) if isinstance(target, ItemTarget) else (target.type, target.id)


def item_candidates(reader: Reader, found: Search[str]) -> Candidates:
    async def page(page_request: PageRequest) -> Page[ItemTarget]:
        ids = await found.page(reader, page_request)
        return Page([ItemTarget(concept_id) for concept_id in ids.items], ids.sort_key, ids.more)

    return page


async def _items(
    reader: Reader, principal: Principal, action: str, scope: CollectionsOf | GranulesOf, now: datetime
) -> Candidates | None:
    provider_id = scope.provider_id if isinstance(scope, CollectionsOf) else provider_of(scope.collection_id)
    if action not in ITEM_ACTIONS or not provider_id:
        return None
    by_ingest = action in (UPDATE, DELETE)
    if by_ingest:
        (ingest,) = await verdicts(reader, principal, [ProviderTarget(provider_id, INGEST_MANAGEMENT_ACL)], now)
        if UPDATE not in ingest.actions:
            return None
    everything = by_ingest or principal.is_admin
    if isinstance(scope, GranulesOf):
        acl_ids = None if everything else await _acls_over(reader, principal, action, scope.collection_id, now)
        return item_candidates(reader, catalog_search.granule_ids(scope.collection_id, acl_ids, now))
    reached = CollectionScope(everything=True)
    if not everything:
        reached = await catalog_search.granted_scope(reader, principal.subject_keys, [action], now, provider_id)
    return item_candidates(reader, catalog_search.collection_ids(CollectionQuery(provider_id), reached, now))


async def _acls_over(
    reader: Reader, principal: Principal, action: str, collection_id: str, now: datetime
) -> Sequence[str]:
    """The ACLs that give the action to the principal, and whose collection filter the collection passes."""
    collection = await reader.one(catalog.ITEM, collection_id)
    held = await reader.one(acls.BY_ACL_KEY, catalog_acl_key(provider_of(collection_id)))
    return [
        acl.id
        for acl, grant in held.grants_to(principal.subject_keys)
        if action in grant.actions
        and isinstance(acl.identity, CatalogItems)
        and (
            acl.identity.collection_filter is None
            or acl.identity.collection_filter.matches(collection if isinstance(collection, Collection) else None, now)
        )
    ]


async def _resources(reader: Reader, scope: OfType | Under, granted: GrantFilter | None) -> Candidates | None:
    """Without `granted`, all that is in the scope."""
    if isinstance(scope, OfType):
        return lambda page_request: candidates.resources_of_type(reader, scope.type_name, granted, page_request)
    if scope.top.type == CSPACE_RESOURCE.name:  # a name that rules protect: it has nothing beneath it
        return lambda page_request: _alone(scope.top, page_request)
    if not (line := (await resources.lineages(reader, [scope.top]))[scope.top]):
        return None
    if granted:
        above = (await reader.many(acls.BY_ACL_KEY, [one.ref.acl_key for one in line])).values()
        theirs = [grant for held in above for _, grant in held.grants_to(granted.subject_keys)]
        if any(action in granted.actions for grant in theirs for action in grant.actions):
            granted = None
    return lambda page_request: candidates.resources_under(reader, line[0], granted, page_request)


async def _alone(ref: ResourceRef, page_request: PageRequest) -> Page[ResourceRef]:
    return Page([] if page_request.after else [ref], (), False)
