"""The targets on which a draft's changes can bear."""

from collections.abc import AsyncIterator, Collection, Sequence
from functools import partial
from itertools import groupby

from ...access.acl import Acl
from ...access.cmr.grantable import INGEST_MANAGEMENT_ACL
from ...access.search import CollectionQuery, Page, PageRequest
from ...access.targets import CatalogItems, GroupTarget, ItemTarget, ProviderTarget, Resource, ResourceRef, Rule, Target
from ...db.core.budget import CHAIN_LINK
from ...db.core.writer import Draft
from ...db.queries import candidates, catalog_search
from ...db.queries.acls import acls, holders
from ...db.queries.catalog_search import CollectionScope
from ...db.queries.groups import groups
from ...db.queries.resources import resource_types, resources
from ..context import ReadContext
from .what_can import Candidates, item_candidates

_BATCH = 500
_MOST_OF_A_KIND = 10_000
"""Of granules, and of the resources of a redefined type, there can be millions."""


async def _page_of(refs: list[ResourceRef], _: PageRequest) -> Page[ResourceRef]:
    return Page(refs, (), False)


def _in_batches(refs: list[ResourceRef]) -> list[Candidates]:
    return [partial(_page_of, refs[at : at + _BATCH]) for at in range(0, len(refs), _BATCH)]


async def _pages(source: Candidates) -> AsyncIterator[Page[ItemTarget] | Page[ResourceRef]]:
    yield (page := await source(PageRequest(_BATCH)))
    while page.more:
        yield (page := await source(PageRequest(_BATCH, after=page.sort_key)))


def _affected_collections(provider_id: str, over: Sequence[Acl]) -> CollectionQuery:
    """The collections that the ACLs list; or, if one of them has no list of ids, all of the provider's."""
    ids: set[str] = set()
    for acl in over:
        listing = acl.identity.collection_filter if isinstance(acl.identity, CatalogItems) else None
        if not (listing and listing.concept_ids):
            return CollectionQuery(provider_id)
        ids.update(listing.concept_ids)
    return CollectionQuery(provider_id, tuple(ids))


def _reaches_granules(acl: Acl) -> bool:
    return not isinstance(acl.identity, CatalogItems) or bool(acl.identity.granule_applicable)


class AffectedTargets:
    def __init__(self, ctx: ReadContext, draft: Draft, changed_groups: Collection[str]) -> None:
        self._ctx, self._draft, self._changed_groups = ctx, draft, changed_groups
        self.over_items: dict[str, list[Acl]] = {}
        """By provider, both versions of each ACL through which the changes can reach its items."""
        self.is_complete = True

    async def batches(self) -> AsyncIterator[Sequence[Target]]:
        """Each target once. Granules come last."""
        reader, draft = self._ctx.db, self._draft
        naming = [
            acl_id for ids in (await reader.many(acls.IDS_BY_SUBJECT, self._changed_groups)).values() for acl_id in ids
        ]
        changed = draft.changed_keys(acls.BY_ID)
        bearing = await acls.by_ids(reader, [*changed, *naming]) + await acls.by_ids(draft, changed)
        identities = {acl.identity.acl_key: acl.identity for acl in bearing}
        # A group is there to manage only while it exists, whether or not it has an ACL.
        edited = list(draft.changed_keys(groups.BY_ID))
        before, after = await reader.many(groups.BY_ID, edited), await draft.many(groups.BY_ID, edited)
        managed = [GroupTarget(one) for one in edited if (before[one] is None) != (after[one] is None)]
        identities.update((one.acl_key, one) for one in managed)
        ordered = [identities[acl_key] for acl_key in sorted(identities)]
        yield [
            one.resource if isinstance(one, Rule) else one
            for one in ordered
            if not isinstance(one, CatalogItems | ResourceRef)
        ]

        for acl in bearing:
            one = acl.identity
            if isinstance(one, CatalogItems) or (
                isinstance(one, ProviderTarget) and one.target == INGEST_MANAGEMENT_ACL
            ):
                self.over_items.setdefault(one.provider_id, []).append(acl)
        everything = CollectionScope(everything=True)
        sources: list[Candidates] = [
            item_candidates(
                reader, catalog_search.collection_ids(_affected_collections(*pair), everything, self._ctx.now)
            )
            for pair in sorted(self.over_items.items())
        ]
        for source in sources + await self._resources([one for one in ordered if isinstance(one, ResourceRef)]):
            async for page in _pages(source):
                yield page.items
        async for granules in self._granules():
            yield granules

    async def _resources(self, with_changed_acls: list[ResourceRef]) -> list[Candidates]:
        """Those that changed, all beneath them, and so on through the grants that name holders on any of those."""
        reader, changed = self._ctx.db, list(self._draft.changed_keys(resources.BY_ACL_KEY))
        sides = [await one.many(resources.BY_ACL_KEY, changed) for one in (reader, self._draft)]
        refs = with_changed_acls + [one.ref for side in sides for one in side.values() if one]
        stored = await resources.lineages(reader, refs + await self._of_redefined_types())
        new = [ref for ref, line in stored.items() if not (line and line[0].ref.acl_key == ref.acl_key)]
        lines = latest = {line[0].node: line for line in stored.values() if line}
        while latest:
            found = await resources.lineages(reader, await holders.resources_naming(reader, latest, self._ctx.now))
            latest = {line[0].node: line for line in found.values() if line[0].node not in lines}
            lines = lines | latest
            await reader.budget.work(CHAIN_LINK + len(lines) // 16)
        tops = [line[0] for line in lines.values() if not any(ancestor.node in lines for ancestor in line[1:])]
        return await self._subtrees(sorted(tops, key=lambda top: top.ref.acl_key)) + _in_batches(new)

    async def _subtrees(self, tops: list[Resource]) -> list[Candidates]:
        reader, sources = self._ctx.db, list[Candidates]()
        has_children = await reader.many(resources.HAS_CHILDREN, [top.node for top in tops])
        for are_trees, some in groupby(tops, lambda top: has_children[top.node]):
            if are_trees:
                sources += [partial(candidates.resources_under, reader, top, None) for top in some]
            else:
                sources += _in_batches([top.ref for top in some])
        return sources

    async def _of_redefined_types(self) -> list[ResourceRef]:
        reader, refs = self._ctx.db, list[ResourceRef]()
        after = await resource_types.types(self._draft)
        for name, kind in (await resource_types.types(reader)).items():
            if kind != after[name]:
                room = _MOST_OF_A_KIND - len(refs)
                found = (await candidates.resources_of_type(reader, name, None, PageRequest(room + 1))).items
                refs += found[:room]
                self.is_complete &= len(found) <= room
        return refs

    async def _granules(self) -> AsyncIterator[Sequence[Target]]:
        examined = 0
        for provider_id, over in sorted(self.over_items.items()):
            if reaching := [acl for acl in over if _reaches_granules(acl)]:
                within = catalog_search.granule_ids_within(_affected_collections(provider_id, reaching))
                async for page in _pages(item_candidates(self._ctx.db, within)):
                    if (examined := examined + len(page.items)) > _MOST_OF_A_KIND:
                        self.is_complete = False
                        return
                    yield page.items
