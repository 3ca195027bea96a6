"""Warns of the groups and collections that imported ACLs name and the store lacks."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...access.acl import Acl
from ...access.cmr.catalog import ListedCollection
from ...access.cmr.records import Record
from ...access.formats.names import fold, quoted
from ...access.search import GroupQuery, Match
from ...access.subjects import SubjectKind, external_key
from ...access.targets import CatalogItems, GroupTarget
from ...db.queries import catalog
from ...db.queries.acls import acls
from ...db.queries.groups import group_links, groups
from ..context import ReadContext
from .steps import ImportSummary


async def warn(ctx: ReadContext, records: Sequence[Record[Any]], summary: ImportSummary) -> None:
    """One warning for each name. It looks at the ACLs as stored, so a repeated import shows what is still missing."""
    stored = await ctx.db.many(acls.BY_ID, [record.concept_id for record in records])
    found = [(record, acl) for record in records if (acl := stored[record.concept_id])]
    named = list({group_id for _, acl in found for group_id in _group_ids(acl)})
    ids = dict(zip(named, await group_links.resolved(ctx.db, named), strict=True))
    known = await ctx.db.many(groups.BY_ID, ids.values())
    owners = await _groups_by_legacy_guid(ctx, [one for one in named if external_key(one)])
    items = await ctx.db.many(
        catalog.ITEM, [one.concept_id for _, acl in found for one in _listed(acl) if one.concept_id]
    )
    for record, acl in found:
        for group_id in _group_ids(acl):
            if known[ids[group_id]] is None:
                summary.warn(_about_group(group_id, owners), record)
        for one in _listed(acl):
            if one.concept_id is None:
                summary.warn(f"No collection has the title {quoted(one.title)}, which these ACLs list", record)
            elif items[one.concept_id] is None:
                summary.warn(f"The collection {quoted(one.concept_id)} is not here, and these ACLs list it", record)


async def _groups_by_legacy_guid(ctx: ReadContext, uuids: list[str]) -> dict[str, str]:
    """A download with include_legacy_group_guid names each group by its legacy GUID, which looks like a UUID."""
    if not uuids:
        return {}
    found = groups.search(GroupQuery(legacy_guid=Match(tuple(uuids))), groups.GroupScope(everything=True))
    return {fold(group.legacy_guid or ""): group.id for group in await found.all(ctx.db)}


def _group_ids(acl: Acl) -> list[str]:
    named = [grant.subject.name for grant in acl.grants if grant.subject.kind is SubjectKind.GROUP]
    return list(dict.fromkeys([*named, acl.identity.group_id] if isinstance(acl.identity, GroupTarget) else named))


def _listed(acl: Acl) -> Sequence[ListedCollection]:
    identity = acl.identity
    return (
        identity.collection_filter.listed if isinstance(identity, CatalogItems) and identity.collection_filter else ()
    )


def _about_group(group_id: str, by_legacy_guid: Mapping[str, str]) -> str:
    if owner := by_legacy_guid.get(fold(group_id)):
        return (
            f"The UUID {group_id} is the legacy GUID of {owner}, as in a download with include_legacy_group_guid. "
            "It grants nobody anything until linkGroup ties it to that group, and these ACLs name it"
        )
    if external_key(group_id):
        return f"The UUID {group_id} grants nobody anything until linkGroup ties it to a group, and these ACLs name it"
    return f"The group {quoted(group_id)} is not here, and these ACLs name it"
