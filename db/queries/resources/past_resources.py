"""Where resources once stood, and the ids that they have given up."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from sqlalchemy import Table, select, true, union_all

from ....access.resource_types import BUILT_IN_TYPES
from ....access.targets import AclKey, Resource, ResourceRef
from ...columns import among, from_json, key_text
from ...core.reader import Loader, Reader
from ...core.search import AnySelect
from ...core.writer import Editor
from ...tables import PAST_RESOURCE, RESOURCE, RETIRED_ID


def _named(table: Table, texts: list[str], at: datetime) -> list[AnySelect]:
    row = table.c
    placed = select(row.node, row.type, row.id, row.parent_type, row.parent_id, row.alias).where(
        row.since <= at, row.until > at if table is PAST_RESOURCE else true()
    )
    return [
        placed.where(among(row.slot, texts)),
        placed.where(among(row.alias_slot, texts), row.alias_slot.is_not(None)),
    ]


async def at_instant(reader: Reader, acl_keys: list[AclKey], at: datetime) -> Mapping[AclKey, Resource | None]:
    """With no name and no owner, as those decide nothing."""
    texts = [key_text(acl_key) for acl_key in acl_keys]
    rows = await reader.rows(union_all(*_named(RESOURCE, texts, at), *_named(PAST_RESOURCE, texts, at)))
    found = [
        Resource(node, ResourceRef(kind, name), ResourceRef(parent_type, parent_id) if parent_type else None, alias)
        for node, kind, name, parent_type, parent_id, alias in rows
    ]
    return {acl_key: resource for resource in found for acl_key in resource.acl_keys}


def archive(editor: Editor, old: Resource) -> None:
    """Ends its present parent and alias. Those from earlier in this same transaction were never visible."""
    if old.since and old.since < editor.now:
        editor.add(PAST_RESOURCE, placement(old) | {"until": editor.now})


def placement(resource: Resource) -> dict[str, object]:
    """The columns that the present and the past of a resource share."""
    return {
        "node": resource.node,
        "since": resource.since,
        "slot": key_text(resource.ref.acl_key),
        "type": resource.ref.type,
        "id": resource.ref.id,
        "alias": resource.alias,
        "alias_slot": key_text(resource.acl_keys[1]) if resource.alias else None,
        "parent_type": resource.parent and resource.parent.type,
        "parent_id": resource.parent and resource.parent.id,
    }


async def _retired(reader: Reader, acl_keys: list[AclKey], at: datetime | None = None) -> dict[AclKey, bool]:
    wanted = (among(RETIRED_ID.c.slot, map(key_text, acl_keys)), RETIRED_ID.c.since <= at if at else true())
    return {tuple(from_json(row[0])): True for row in await reader.rows(select(RETIRED_ID.c.slot).where(*wanted))}


IS_RETIRED = Loader[AclKey, bool]("retired", _retired, False, lambda _: 0, _retired)
"""By the ACL key of an id or an alias: whether a resource once had it and gave it up."""


async def retire(editor: Editor, acl_keys: Iterable[AclKey]) -> None:
    """Only the types that users define can have a fallback parent, so only their ids are remembered."""
    known = await editor.many(IS_RETIRED, [one for one in acl_keys if one[1] not in BUILT_IN_TYPES])
    for acl_key in (acl_key for acl_key, is_retired in known.items() if not is_retired):
        await editor.budget.pause()
        editor.add(RETIRED_ID, {"slot": key_text(acl_key), "since": editor.now})
        editor.put(IS_RETIRED, acl_key, True)
