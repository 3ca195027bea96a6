"""Loading and saving resource trees."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from sys import intern

from sqlalchemy import and_, delete, exists, func, insert, literal, or_, select, true, union

from ....access.events import ObjectType
from ....access.formats.json_values import Json
from ....access.formats.names import fold, fold_name
from ....access.search import ResourceQuery
from ....access.targets import AclKey, Resource, ResourceRef
from ...columns import NUMBER, Condition, ManyKeys, among, key_text, like, literal_pattern
from ...core.prepared import Prepared
from ...core.reader import AnyRow, Loader, Reader
from ...core.search import NestedSearch, Search
from ...core.writer import Draft, Editor, EventVisibility
from ...tables import LINEAGE, RESOURCE
from ..pages import lists
from . import past_resources


def decode(row: AnyRow) -> Resource:
    parent = ResourceRef(intern(row.parent_type), row.parent_id) if row.parent_type else None
    ref = ResourceRef(intern(row.type), row.id)
    return Resource(row.node, ref, parent, row.alias, row.name, row.owner, row.created_at, row.since)


_NAMED = union(
    select(RESOURCE.c.node).where(among(RESOURCE.c.slot, ManyKeys("keys"))),
    select(RESOURCE.c.node).where(among(RESOURCE.c.alias_slot, ManyKeys("keys")), RESOURCE.c.alias_slot.is_not(None)),
)
_WITH_ANCESTORS = Prepared(
    select(RESOURCE).where(RESOURCE.c.node.in_(select(LINEAGE.c.ancestor).where(LINEAGE.c.node.in_(_NAMED))))
)


async def _with_ancestors(reader: Reader, acl_keys: list[AclKey]) -> Mapping[AclKey, Resource | None]:
    found = await reader.decoded(decode, await reader.rows(_WITH_ANCESTORS(keys=[*map(key_text, acl_keys)])))
    return {acl_key: resource for resource in found for acl_key in resource.acl_keys}


def _size_of(resource: Resource) -> int:
    return 600 + 2 * len(resource.ref.id) + len(resource.name or "")


BY_ACL_KEY = Loader[AclKey, Resource | None]("resource", _with_ancestors, None, _size_of, past_resources.at_instant)
"""By the ACL key of an id or an alias. A miss loads the ancestors too, so a walk up the tree is one statement."""

_IN_ORDER = Search(select(RESOURCE), (RESOURCE.c.type, RESOURCE.c.id), decode)
CHILDREN = NestedSearch(_IN_ORDER, RESOURCE.c.parent_node)


async def lineages(reader: Reader, refs: Iterable[ResourceRef]) -> dict[ResourceRef, list[Resource]]:
    """Each registered resource, followed by its ancestors. The list is empty for one that is not registered."""
    acl_keys = {ref: ref.acl_key for ref in refs}
    known: dict[AclKey, Resource | None] = {}
    parents: dict[int, AclKey] = {}
    wanted: Iterable[AclKey] = acl_keys.values()
    while wanted:
        level = await reader.many(BY_ACL_KEY, wanted)
        known.update(level)
        above = {one.node: one.parent.acl_key for one in level.values() if one and one.parent}
        parents.update(above)
        wanted = [acl_key for acl_key in above.values() if acl_key not in known]
    found: dict[ResourceRef, list[Resource]] = {}
    for ref, acl_key in acl_keys.items():
        lineage = found[ref] = []
        resource = known[acl_key]
        while resource:
            lineage.append(resource)
            resource = known[parents[resource.node]] if resource.parent else None
        if reader.budget.spend(len(lineage)):
            await reader.budget.pause()
    return found


async def owned_by(reader: Reader, user_key: str) -> list[Resource]:
    return await _IN_ORDER.where(RESOURCE.c.owner_key == user_key).all(reader)


def matching(query: ResourceQuery, seen_types: Collection[str] | None = None) -> Condition:
    """A parent of one of `seen_types` keeps a resource from being a root. None is every type."""
    conditions = [true() if query.type is None else RESOURCE.c.type == query.type]
    if query.prefix:
        start = literal_pattern(fold(query.prefix)) + "%"
        conditions.append(or_(like(RESOURCE.c.id_key, start), like(RESOURCE.c.name_key, start)))
    if query.roots_only:
        has_none = RESOURCE.c.parent_node.is_(None)
        conditions.append(has_none if seen_types is None else has_none | ~among(RESOURCE.c.parent_type, seen_types))
    return and_(*conditions)


def outside(parent_nodes: Collection[int]) -> Condition:
    """Those that are not a child of any of these."""
    return RESOURCE.c.parent_node.is_(None) | ~among(RESOURCE.c.parent_node, parent_nodes) if parent_nodes else true()


def search(query: ResourceQuery) -> Search[Resource]:
    return _IN_ORDER.where(matching(query))


async def _drafted(editor: Editor) -> list[Resource]:
    """The resources that a draft has registered or changed, which its statements do not see."""
    changed = await editor.many(BY_ACL_KEY, editor.changed_keys(BY_ACL_KEY) if isinstance(editor, Draft) else ())
    await editor.budget.work(len(changed))
    return [one for one in changed.values() if one]


async def parent_types_in_use(editor: Editor, type_name: str) -> set[str]:
    changed = editor.changed_keys(BY_ACL_KEY) if isinstance(editor, Draft) else ()
    nested = select(RESOURCE.c.parent_type).where(
        RESOURCE.c.type == type_name,
        RESOURCE.c.parent_type.is_not(None),
        ~among(RESOURCE.c.slot, map(key_text, changed)),
    )
    drafted = {one.parent.type for one in await _drafted(editor) if one.parent and one.ref.type == type_name}
    return drafted | {row[0] for row in await editor.rows(nested.distinct())}


async def with_descendants(editor: Editor, tops: Sequence[Resource]) -> list[Resource]:
    """By type and id."""
    await editor.many(HAS_CHILDREN, [top.node for top in tops])
    found = {top.node: top for top in tops}
    if nodes := {top.node for top in tops if not await _is_leaf(editor, top.node)}:

        async def beneath(some: Iterable[Resource]) -> list[Resource]:
            lines = (await lineages(editor, [one.ref for one in some])).values()
            return [line[0] for line in lines if any(one.node in nodes for one in line)]

        arrived = await beneath(await _drafted(editor))
        inside = select(LINEAGE.c.node).where(among(LINEAGE.c.ancestor, nodes.union(one.node for one in arrived)))
        stored = await _IN_ORDER.where(RESOURCE.c.node.in_(inside)).all(editor)
        current = [*arrived, *await beneath(stored)] if isinstance(editor, Draft) else stored
        found |= {one.node: one for one in current}
    return sorted(found.values(), key=lambda one: (one.ref.type, one.ref.id))


async def _with_children(reader: Reader, nodes: list[int]) -> dict[int, bool]:
    child = RESOURCE.alias("child")
    parents = select(RESOURCE.c.node).where(
        among(RESOURCE.c.node, nodes), exists().where(child.c.parent_node == RESOURCE.c.node)
    )
    return {row.node: True for row in await reader.rows(parents)}


HAS_CHILDREN = Loader[int, bool]("has_children", _with_children, False)
"""By number. A write does not keep it up to date."""


async def _is_leaf(editor: Editor, node: int) -> bool:
    """False may be wrong. True spares a batch of moves some statements for each."""
    return (
        editor.batch is not None and node not in editor.batch.new_parents and not await editor.one(HAS_CHILDREN, node)
    )


async def height(editor: Editor, resource: Resource) -> int:
    """The number of levels beneath it."""
    if await _is_leaf(editor, resource.node):
        return 0
    if isinstance(editor, Draft):
        lines = await lineages(editor, [one.ref for one in await with_descendants(editor, [resource])])
        return max(map(len, lines.values())) - len(lines[resource.ref])
    return (await editor.rows(select(func.max(LINEAGE.c.distance)).where(LINEAGE.c.ancestor == resource.node)))[0][0]


def _event_json(resource: Resource) -> Json:
    parent = resource.parent and {"type": resource.parent.type, "id": resource.parent.id}
    named = {"type": resource.ref.type, "id": resource.ref.id, "alias": resource.alias, "name": resource.name}
    return named | {"owner": resource.owner, "parent": parent}


async def save(editor: Editor, old: Resource | None, new: Resource, ancestors: Sequence[Resource]) -> None:
    """`ancestors` are those of `new`, nearest first."""
    if old and (old.parent, old.alias) == (new.parent, new.alias):
        new = replace(new, since=old.since)
    else:
        new = replace(new, since=editor.now)
        if old:
            past_resources.archive(editor, old)
            await past_resources.retire(editor, set(old.acl_keys).difference(new.acl_keys))
    row = past_resources.placement(new) | {
        "name": new.name,
        "owner": new.owner,
        "owner_key": new.owner and fold_name(new.owner),
        "parent_node": ancestors[0].node if ancestors else None,
        "created_at": new.created_at,
        "id_key": fold(new.ref.id),
        "name_key": new.name and fold(new.name),
    }
    editor.add(RESOURCE, row, replacing=True)
    if old is None or old.parent != new.parent:
        await _update_lineage(editor, old, new, ancestors)
    for acl_key in old.acl_keys if old else ():
        editor.put(BY_ACL_KEY, acl_key, None)
    for acl_key in new.acl_keys:
        editor.put(BY_ACL_KEY, acl_key, new)
    if editor.batch:
        editor.batch.saved.add(new.node)
    lists.note_resource(editor, old, new)
    _record(editor, new.ref, old, new)


def _record(editor: Editor, ref: ResourceRef, old: Resource | None, new: Resource | None) -> None:
    shown = (old and _event_json(old), new and _event_json(new))
    editor.record(ObjectType.RESOURCE, ref.id, *shown, EventVisibility(resource_type=ref.type))


async def _update_lineage(editor: Editor, old: Resource | None, new: Resource, ancestors: Sequence[Resource]) -> None:
    """Keeps the closure table in step with a resource that is new or has moved."""
    batch, own = editor.batch, {"type": new.ref.type, "id": new.ref.id, "node": new.node}
    if old and not (batch and old.node not in batch.moved and await _is_leaf(editor, old.node)):
        await _move_subtree(editor, new.node, ancestors[0].node if ancestors else None)
    else:
        for ancestor in (await lineages(editor, [old.ref]))[old.ref] if old else ():
            editor.remove(LINEAGE, {"ancestor": ancestor.node, "type": new.ref.type, "id": new.ref.id})
        for distance, ancestor in enumerate([new, *ancestors]):
            editor.add(LINEAGE, own | {"ancestor": ancestor.node, "distance": distance})
    if batch:
        batch.new_parents.update(parent.node for parent in ancestors[:1])
        if old:
            batch.moved.setdefault(old.node, old)


async def _move_subtree(editor: Editor, node: int, parent_node: int | None) -> None:
    below, above = LINEAGE.alias("below"), LINEAGE.alias("above")
    editor.execute(
        delete(LINEAGE).where(
            LINEAGE.c.node.in_(select(below.c.node).where(below.c.ancestor == node)),
            LINEAGE.c.ancestor.in_(select(above.c.ancestor).where(above.c.node == node, above.c.distance > 0)),
        )
    )
    if parent_node is not None:
        distance = above.c.distance + below.c.distance + literal(1, NUMBER)
        pairs = select(above.c.ancestor, below.c.type, below.c.id, below.c.node, distance).join_from(
            above, below, true()
        )
        pairs = pairs.where(above.c.node == parent_node, below.c.ancestor == node)
        editor.execute(insert(LINEAGE).from_select(["ancestor", "type", "id", "node", "distance"], pairs))


async def drop(editor: Editor, going: Sequence[Resource]) -> None:
    """`going` has all their descendants. A lone leaf goes with the next flush, and so takes no statement of its own."""
    if len(going) == 1 and editor.batch and (leaf := going[0]).node not in editor.batch.saved:
        editor.remove(RESOURCE, {"node": leaf.node})
        for ancestor in (await lineages(editor, [leaf.ref]))[leaf.ref]:
            editor.remove(LINEAGE, {"ancestor": ancestor.node, "type": leaf.ref.type, "id": leaf.ref.id})
    else:
        nodes = [resource.node for resource in going]
        editor.execute(delete(RESOURCE).where(among(RESOURCE.c.node, nodes)))
        editor.execute(delete(LINEAGE).where(among(LINEAGE.c.node, nodes)))
    await past_resources.retire(editor, (acl_key for resource in going for acl_key in resource.acl_keys))
    for resource in going:
        await editor.budget.pause()
        past_resources.archive(editor, resource)
        for acl_key in resource.acl_keys:
            editor.put(BY_ACL_KEY, acl_key, None)
        lists.note_resource(editor, resource, None)
        _record(editor, resource.ref, resource, None)
