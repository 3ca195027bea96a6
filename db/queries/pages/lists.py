"""The lists that are cached, and the writes that change them.

They hold keys and names only. The objects come from their own loaders, so a change to one leaves its lists alone.
"""

from collections.abc import Iterable
from operator import itemgetter

from sqlalchemy import select

from ....access.people import Group
from ....access.targets import AclKey, Resource, ResourceRef
from ...columns import in_force, key_text
from ...core.writer import Editor
from ...tables import GROUP, MEMBER, RESOURCE, SUBGROUP
from .keyset import Column, KeysetLists, ListRows
from .list_prefixes import CachedLists

EVERY_OWNER = "all"
_GROUP_ORDER = (GROUP.c.owner_rank, GROUP.c.name, GROUP.c.id)


def as_parent(ref: ResourceRef) -> str:
    """The owner of its children's list. `ref` has the resource's id, and not its alias."""
    return key_text(ref.acl_key)


def _node_of(parent_name: Column) -> Column:
    parent = RESOURCE.alias("parent")
    return select(parent.c.node).where(parent.c.slot == parent_name).correlate_except(parent).scalar_subquery()


def _members_by(order: Column) -> KeysetLists[str]:
    return KeysetLists(ListRows(MEMBER, MEMBER.c.group_id, [order]), [MEMBER.c.name], itemgetter(0))


def _neighbours(own: Column, other: Column) -> KeysetLists[str]:
    return KeysetLists(ListRows(SUBGROUP, own, [other], [in_force(SUBGROUP)]), [], itemgetter(-1))


def _group_ids(owner: Column | None) -> KeysetLists[str]:
    return KeysetLists(ListRows(GROUP, owner, _GROUP_ORDER), [], itemgetter(-1))


CHILD_ROWS = ListRows(RESOURCE, RESOURCE.c.parent_node, (RESOURCE.c.type, RESOURCE.c.id), find_owner=_node_of)
CHILDREN = CachedLists[AclKey]("children", KeysetLists(CHILD_ROWS, [], lambda row: ResourceRef(*row[-2:]).acl_key))
"""By `as_parent`."""
MEMBERS_AS_JOINED = CachedLists("members_as_joined", _members_by(MEMBER.c.position))
MEMBERS_BY_NAME = CachedLists("members_by_name", _members_by(MEMBER.c.user_key))
"""Both by group id: the names that the group lists itself."""
SUBGROUP_IDS = CachedLists("subgroup_ids", _neighbours(SUBGROUP.c.group_id, SUBGROUP.c.subgroup_id))
SUPERGROUP_IDS = CachedLists("supergroup_ids", _neighbours(SUBGROUP.c.subgroup_id, SUBGROUP.c.group_id))
"""Both by group id."""
ALL_GROUP_IDS = CachedLists("all_groups", _group_ids(None))
"""Its one owner is `EVERY_OWNER`."""
GROUP_IDS_BY_OWNER = CachedLists("groups_of_owner", _group_ids(GROUP.c.owner_rank))
"""By the column `owner_rank`."""


def note_resource(editor: Editor, old: Resource | None, new: Resource | None) -> None:
    if (before := old and old.parent) != (after := new and new.parent):
        for parent in filter(None, (before, after)):
            CHILDREN.touch(editor, as_parent(parent))


def note_group(editor: Editor, owner_rank: str, old: Group | None, new: Group | None) -> None:
    if not (old and new and old.name == new.name):
        ALL_GROUP_IDS.touch(editor, EVERY_OWNER)
        GROUP_IDS_BY_OWNER.touch(editor, owner_rank)


def note_members(editor: Editor, group_id: str) -> None:
    MEMBERS_AS_JOINED.touch(editor, group_id)
    MEMBERS_BY_NAME.touch(editor, group_id)


def note_subgroups(editor: Editor, group_id: str, subgroup_ids: Iterable[str]) -> None:
    SUBGROUP_IDS.touch(editor, group_id)
    for subgroup_id in subgroup_ids:
        SUPERGROUP_IDS.touch(editor, subgroup_id)
