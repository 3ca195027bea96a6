"""Searching ACLs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import Table, and_, or_, select, true, union

from ....access.acl import Acl
from ....access.cmr.grantable import CATALOG_ITEM_ACL
from ....access.formats.names import fold
from ....access.search import AclQuery, EntryMatch, Match
from ....access.subjects import HOLDERS_SUBJECT_PREFIX, USER_SUBJECT_PREFIX, external_key
from ....access.targets import CMR_KINDS, GroupTarget, IdentityKind
from ...columns import Condition, among, check_term_count, contains, key_text, matches
from ...core.reader import Reader
from ...core.search import NestedSearch, Search
from ...tables import ACL, GRANT, GROUP_LINK
from ..groups import group_links
from .acl_rows import rule_actions_text
from .acls import decode
from .grant_rows import allows, is_live


@dataclass(frozen=True, slots=True)
class AclScope:
    """The ACLs that a caller may see."""

    everything: bool = False
    all_of_cmr: bool = False
    object_providers: Collection[str] = ()
    """Providers on whose PROVIDER_OBJECT_ACL the caller has `read`."""
    catalog_providers: Collection[str] = ()
    """Providers on whose CATALOG_ITEM_ACL the caller has `read`."""
    nodes: Collection[int] = ()
    rules: bool = False
    resource_types: Collection[str] = ()
    """Those of which the caller is a checker."""

    def alternatives(self, table: Table, searching: bool) -> list[Condition] | None:
        """A search differs from a read in one place: who sees the ACL that grants CATALOG_ITEM_ACL."""
        if self.everything:
            return None
        by_catalog = table.c.kind == IdentityKind.CATALOG_ITEM.value
        by_object = table.c.kind.in_([IdentityKind.PROVIDER.value, IdentityKind.SINGLE_INSTANCE.value])
        if not searching:
            by_catalog = or_(by_catalog, table.c.target == CATALOG_ITEM_ACL)
            by_object = and_(by_object, table.c.target != CATALOG_ITEM_ACL)

        def owned_by(providers: Collection[str]) -> Condition:
            indexed = among(ACL.c.provider_key, map(fold, providers)) if table is ACL else true()
            return and_(indexed, among(table.c.provider_id, providers))

        of_type = table.c.resource_type
        alternatives = [
            (self.all_of_cmr, among(table.c.kind, CMR_KINDS)),
            (self.catalog_providers, and_(by_catalog, owned_by(self.catalog_providers))),
            (self.object_providers, and_(by_object, owned_by(self.object_providers))),
            (self.nodes, among(table.c.node, self.nodes)),
            (self.resource_types, and_(among(of_type, self.resource_types), of_type.is_not(None))),
            (self.rules, table.c.kind == IdentityKind.RULE.value),
        ]
        return [condition for held, condition in alternatives if held]


_ALL = Search(select(ACL.c.document), (ACL.c.sort_name, ACL.c.id), decode)


def search(
    query: AclQuery,
    scope: AclScope,
    now: datetime,
    user_subject_keys: Collection[str] | None,
    only_ids: Collection[str] | None,
) -> Search[Acl]:
    """`user_subject_keys` and `only_ids` are what `permitted_user` and `permitted_concept_id` came to."""

    def has_grant(condition: Condition) -> Condition:
        return _with_grant(and_(condition, is_live(now)))

    conditions: list[Condition] = []
    if query.kinds:
        conditions.append(ACL.c.kind.in_(sorted({kind.value for kind in query.kinds})))
    if query.ids:
        guids = and_(
            matches(Match(tuple(query.ids)), ACL.c.legacy_guid, ACL.c.legacy_guid_key),
            among(ACL.c.legacy_guid, query.ids),
        )
        conditions.append(or_(among(ACL.c.id, query.ids), guids))
    if query.legacy_guids:
        conditions.append(among(ACL.c.legacy_guid_key, map(fold, query.legacy_guids)))
    if query.provider:
        conditions.append(matches(query.provider, ACL.c.provider_id, ACL.c.provider_key))
    if query.targets:
        conditions.append(among(ACL.c.target, [target.upper() for target in query.targets]))
    if query.target_group_ids:
        conditions.append(among(ACL.c.slot, [key_text(GroupTarget(one).acl_key) for one in query.target_group_ids]))
    if query.resource_type:
        conditions.append(ACL.c.resource_type == query.resource_type)
    if query.permitted_group:
        conditions.append(has_grant(_names_group(query.permitted_group)))
    if query.entries:
        check_term_count(len(query.entries))
        conditions.append(has_grant(or_(*map(_is_entry, query.entries))))
    if user_subject_keys is not None:
        conditions.append(_allowing(user_subject_keys, now))
    if only_ids is not None:
        conditions.append(among(ACL.c.id, only_ids))
    return replace(_ALL.where(*conditions), alternatives=scope.alternatives(ACL, searching=True))


def _names_group(match: Match) -> Condition:
    match = replace(match, values=tuple(external_key(value) or value for value in match.values))
    others = (GRANT.c.sid.startswith(prefix) for prefix in (USER_SUBJECT_PREFIX, HOLDERS_SUBJECT_PREFIX))
    return and_(matches(match, GRANT.c.sid, GRANT.c.sid_key), ~or_(*others))


def _is_entry(entry: EntryMatch) -> Condition:
    return and_(
        _names_group(Match((entry.subject,))) if entry.subject else true(),
        and_(GRANT.c.action == fold(entry.action), GRANT.c.allows) if entry.action else true(),
    )


def by_group(found: Search[Acl], group_ids: Collection[str], now: datetime) -> NestedSearch[Acl]:
    """For each of the groups, those of the ACLs that have a live grant to it or to the UUID that is linked to it."""
    by_id = select(GRANT.c.acl_id, GRANT.c.sid).where(among(GRANT.c.sid, group_ids), is_live(now))
    by_uuid = select(GRANT.c.acl_id, GROUP_LINK.c.group_id).where(
        among(GROUP_LINK.c.group_id, group_ids),
        group_links.in_force(),
        GRANT.c.sid == GROUP_LINK.c.external_key,
        is_live(now),
    )
    named = union(by_id, by_uuid).subquery()
    return NestedSearch(
        replace(found, statement=found.statement.join_from(ACL, named, named.c.acl_id == ACL.c.id)), named.c.sid
    )


def rules(
    name_part: str | None = None,
    action_sets: Sequence[Collection[str]] | None = None,
    bound_to: Collection[str] | None = None,
) -> Search[Acl]:
    """Rules, oldest first. `bound_to` keeps those with a grant to one of these subjects, expired or not."""
    found = replace(_ALL, order=(ACL.c.created_at, ACL.c.id)).where(ACL.c.kind == IdentityKind.RULE.value)
    if name_part:
        found = found.where(contains(ACL.c.rule_name_key, name_part))
    if action_sets is not None:
        found = found.where(among(ACL.c.rule_actions, map(rule_actions_text, action_sets)))
    if bound_to is not None:
        found = found.where(_with_grant(among(GRANT.c.sid, bound_to)))
    return found


def _with_grant(condition: Condition) -> Condition:
    """DISTINCT makes PostgreSQL find the grants first, and not probe them for one ACL after another."""
    return ACL.c.id.in_(select(GRANT.c.acl_id).where(condition).distinct())


def _allowing(subject_keys: Collection[str], now: datetime) -> Condition:
    return _with_grant(allows(subject_keys, now))


async def providers_granting(reader: Reader, subject_keys: Collection[str], target: str, now: datetime) -> list[str]:
    """Providers whose ACL on that target allows the subjects something."""
    on_target = and_(ACL.c.target == target, ACL.c.kind == IdentityKind.PROVIDER.value)
    return [
        row[0] for row in await reader.rows(select(ACL.c.provider_id).where(on_target, _allowing(subject_keys, now)))
    ]


async def management_acls_granting(reader: Reader, subject_keys: Collection[str], now: datetime) -> list[Acl]:
    return await _ALL.where(ACL.c.kind == IdentityKind.SINGLE_INSTANCE.value, _allowing(subject_keys, now)).all(reader)
