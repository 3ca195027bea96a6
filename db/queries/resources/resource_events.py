"""Finding the events of one resource and of its ACLs."""

from sqlalchemy import and_, select, union

from ....access.resource_types import CSPACE_RESOURCE
from ....access.targets import IdentityKind, ResourceRef
from ...columns import Condition, among, key_text
from ...core.reader import Reader
from ...tables import ACL, EVENT, PAST_ACL, PAST_RESOURCE
from ..acls.acl_search import AclScope
from . import resources


async def alternatives(reader: Reader, ref: ResourceRef, scope: AclScope) -> list[Condition]:
    """Conditions that each have an index, and that together pick those of the events that are in `scope`.

    Only a scope that covers the whole type has the resource's own events, and those of earlier ones of the same id.
    """
    if ref.type == CSPACE_RESOURCE.name:
        return await _of_rules(reader, key_text(ref.acl_key)) if scope.everything or scope.rules else []
    present = await reader.one(resources.BY_ACL_KEY, ref.acl_key)
    if not (scope.everything or ref.type in scope.resource_types):
        return [EVENT.c.node == present.node] if present and present.node in scope.nodes else []
    acl_key = key_text((present.ref if present else ref).acl_key)
    earlier = await reader.rows(select(PAST_RESOURCE.c.node).where(PAST_RESOURCE.c.slot == acl_key).distinct())
    nodes: set[int] = {row.node for row in earlier}.union([present.node] if present else ())
    return [EVENT.c.object_key == acl_key, *([among(EVENT.c.node, nodes)] if nodes else ())]


async def _of_rules(reader: Reader, acl_key: str) -> list[Condition]:
    """The names that rules protect are not registered, and have no events of their own."""
    rules = await reader.rows(union(*(select(table.c.id).where(table.c.slot == acl_key) for table in (ACL, PAST_ACL))))
    return [and_(among(EVENT.c.object_id, [row.id for row in rules]), EVENT.c.kind == IdentityKind.RULE.value)]
