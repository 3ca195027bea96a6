"""Listing the resources that the caller may see."""

from dataclasses import replace
from itertools import compress, zip_longest

from ...access.evaluation.visibility import is_seen_only_with_parent
from ...access.resource_types import CSPACE_RESOURCE, Role
from ...access.search import Page, PageRequest, ResourceQuery, SortKey
from ...access.targets import Resource, ResourceRef
from ...db.core.search import checked_sort_key
from ...db.queries import candidates
from ...db.queries.candidates import GrantFilter
from ...db.queries.resources import resource_types, resources
from ...db.queries.resources.resource_types import Types
from ..authorization import grant_filters, rights
from ..context import ReadContext
from ..results import Results, Scan, SearchResults

_PARENTS_AT_ONCE = 1000


async def search(ctx: ReadContext, query: ResourceQuery) -> Results[Resource]:
    """By type, then id."""
    if ctx.principal.is_admin:
        return SearchResults(ctx.db, resources.search(query))
    types = await resource_types.types(ctx.db)
    checked = rights.types_with_role(ctx, types, Role.CHECKER)
    names = sorted(name for name in types if query.type in (None, name) and name != CSPACE_RESOURCE.name)
    every_action = {action for name in names if name not in checked for action in types[name].actions}
    granted = await grant_filters.grant_filter(ctx.db, ctx.principal, every_action, ctx.now) if every_action else None
    finder = _Finder(ctx, query, types, checked, granted)

    async def batch(page_request: PageRequest) -> Page[tuple[SortKey, Resource]]:
        """Of the next type that has candidates. An empty batch would only make the scan ask for a larger one."""
        after = checked_sort_key(page_request.after, str, str) or ("", "")
        left = [name for name in names if name >= str(after[0])]
        for name, following in zip_longest(left, left[1:]):
            page = await finder.candidates(
                name, PageRequest(page_request.limit, after=after if name == after[0] else ())
            )
            if page.items:
                rows: list[tuple[SortKey, Resource]] = [
                    ((name, one.ref.id), one) for one in await finder.shown(name, page)
                ]
                if page.more or following is None:
                    return Page(rows, page.sort_key, page.more)
                return Page(rows, (following, ""), True)
        return Page([], (), False)

    return Scan(batch)


class _Finder:
    """Finds the candidates of each type, and picks those to show."""

    def __init__(
        self, ctx: ReadContext, query: ResourceQuery, types: Types, checked: set[str], granted: GrantFilter | None
    ) -> None:
        self._ctx, self._query, self._types, self._checked, self._granted = ctx, query, types, checked, granted
        self._seen_parents: set[int] = set()
        """The numbers of resources that the caller sees, whose children are therefore no roots."""
        self._with_parents_tested: set[str] = set()

    def _grant_filter(self, name: str) -> GrantFilter | None:
        if self._granted is None or name in self._checked:
            return None
        return replace(self._granted, actions=grant_filters.actions_giving(self._types, self._types[name].actions))

    async def candidates(self, name: str, page_request: PageRequest) -> Page[ResourceRef]:
        query, reaching = self._query, self._grant_filter(name)
        narrowing = resources.matching(query, self._checked) if query.prefix or query.roots_only else None
        if narrowing is not None and query.roots_only:
            narrowing &= resources.outside(self._seen_parents)
            if reaching and is_seen_only_with_parent(self._types[name], self._types):
                reaching, narrowing = None, narrowing & reaching.on_itself()
        return await candidates.resources_of_type(self._ctx.db, name, reaching, page_request, narrowing)

    async def shown(self, name: str, page: Page[ResourceRef]) -> list[Resource]:
        found = await _visible(self._ctx, page.items)
        if not self._query.roots_only:
            return found
        parents = {one.ref for one in await _visible(self._ctx, list({one.parent for one in found if one.parent}))}
        roots = [one for one in found if one.parent not in parents]
        if page.more and 2 * len(roots) < len(found) and name not in self._with_parents_tested:
            await self._test_parents(name)
        return roots

    async def _test_parents(self, name: str) -> None:
        """Where few candidates are roots, it is less work to test all their parents than all of them."""
        self._with_parents_tested.add(name)
        parents = await candidates.parents_of_type(self._ctx.db, name, self._grant_filter(name))
        for start in range(0, len(parents), _PARENTS_AT_ONCE):
            seen = await _visible(self._ctx, parents[start : start + _PARENTS_AT_ONCE])
            self._seen_parents.update(one.node for one in seen)


async def _visible(ctx: ReadContext, refs: list[ResourceRef]) -> list[Resource]:
    reader = ctx.db.for_scan()
    keys = [ref.acl_key for ref in compress(refs, await rights.may_see(ctx, refs, reader))]
    registered = await reader.many(resources.BY_ACL_KEY, keys)
    return [resource for key in keys if (resource := registered[key])]
