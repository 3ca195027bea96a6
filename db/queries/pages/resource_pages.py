"""Pages of the children of resources."""

from collections.abc import Sequence

from ....access.search import Page, PageRequest
from ....access.targets import Resource
from ...core.reader import Reader
from ...tables import RESOURCE
from ..resources import resources
from . import lists
from .keyset import KeysetLists

_STORED = KeysetLists(lists.CHILD_ROWS, [*RESOURCE.c], resources.decode)


async def children(reader: Reader, parents: Sequence[Resource], page_request: PageRequest) -> list[Page[Resource]]:
    """For each parent, in order. Pages beyond the cached prefix leave the cache as it is."""
    owners = [lists.as_parent(parent.ref) for parent in parents]
    cached = await lists.CHILDREN.cached_pages(reader, owners, page_request)
    known = await reader.many(resources.BY_ACL_KEY, [acl_key for page in cached.values() for acl_key in page.items])
    found = {
        owner: Page([child for acl_key in page.items if (child := known[acl_key])], page.sort_key, page.more)
        for owner, page in cached.items()
    }
    if beyond := [owner for owner in owners if owner not in found]:
        found |= await _STORED.pages(reader, beyond, page_request)
    return [found[owner] for owner in owners]


async def child_counts(reader: Reader, parents: Sequence[Resource]) -> list[int]:
    return await lists.CHILDREN.counts(reader, [lists.as_parent(parent.ref) for parent in parents])
