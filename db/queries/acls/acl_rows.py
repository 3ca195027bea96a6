"""The rows in which an ACL is stored and indexed."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter

from sqlalchemy import bindparam, delete, insert, or_, select, update

from ....access.acl import Acl, Grant
from ....access.cmr.catalog import Filter
from ....access.formats.names import fold, fold_name
from ....access.subjects import SubjectKind
from ....access.targets import AclKey, CatalogItems, Effect, Resource, ResourceRef, Rule, identity_key
from ...columns import KEY, Instant, ManyKeys, among, key_text
from ...core.batch import AclVersions
from ...core.prepared import Prepared
from ...core.writer import Editor
from ...tables import ACL, FILTER, GRANT, GRANTEE, LISTED, PAST_ACL
from ..resources import resources
from . import acl_documents, expired_grants

_INDEXED = attrgetter("id", "identity", "node", "created_at", "legacy_guid")
_ID, _NOW, _POSITIONS = bindparam("acl", type_=KEY), bindparam("now", type_=Instant), ManyKeys("positions")
# A version made earlier in this same write was never visible, so it has no past.
_ARCHIVE = Prepared(
    insert(PAST_ACL).from_select(
        ["id", "since", "until", "slot", "document"],
        select(ACL.c.id, ACL.c.since, _NOW, ACL.c.slot, ACL.c.document).where(ACL.c.id == _ID, ACL.c.since < _NOW),
    )
)
_REWRITE = Prepared(update(ACL).where(ACL.c.id == _ID).values(document=bindparam("document"), since=_NOW))
_DROP_GRANTS = Prepared(delete(GRANT).where(GRANT.c.acl_id == _ID, among(GRANT.c.position, _POSITIONS)))
_END_GRANTEES = Prepared(
    update(GRANTEE)
    .where(GRANTEE.c.acl_id == _ID, among(GRANTEE.c.position, _POSITIONS))
    .where(or_(GRANTEE.c.until.is_(None), GRANTEE.c.until > _NOW))
    .values(until=_NOW)
)
_DROP_FILTERS = {table: Prepared(delete(table).where(table.c.acl_id == _ID)) for table in (FILTER, LISTED)}


def _differ_in_grants_alone(old: Acl, new: Acl) -> bool:
    """As most changes do. They leave the other rows that index an ACL as they are."""
    return _INDEXED(old) == _INDEXED(new)


def _has_same_rows(old: Grant, new: Grant) -> bool:
    """Holders that were named anew may be those of a later resource with the same id."""
    return old is new or (old == new and old.subject.name == new.subject.name and not new.subject.holders)


async def write(editor: Editor, versions: Sequence[AclVersions]) -> None:
    """Stores each ACL's new version in place of its old one. A grant that keeps its position keeps its rows."""
    await expired_grants.remember(editor, versions)
    kept: dict[str, set[int]] = {}
    for old, new in versions:
        await editor.budget.pause()
        if old and new and _differ_in_grants_alone(old, new):
            pairs = enumerate(zip(old.grants, new.grants, strict=False))
            kept[old.id] = {position for position, pair in pairs if _has_same_rows(*pair)}
        if old:
            _archive(editor, old, kept.get(old.id))
    added = [
        (new, [(position, one) for position, one in enumerate(new.grants) if position not in kept.get(new.id, ())])
        for _, new in versions
        if new
    ]
    subjects = (grant.subject for _, grants in added for _, grant in grants)
    named = await editor.many(resources.BY_ACL_KEY, [one.holders.acl_key for one in subjects if one.holders])
    for acl, grants in added:
        await editor.budget.pause()
        if acl.id in kept:
            editor.change_range(ACL, acl.id, _REWRITE(acl=acl.id, now=editor.now, document=acl_documents.encode(acl)))
        else:
            _insert(editor, acl)
        await _index_grants(editor, acl, grants, named)


def _archive(editor: Editor, acl: Acl, kept: set[int] | None) -> None:
    """With `kept`, its own row stays, and so do those of its filters and of the grants at these positions."""
    editor.change_range(ACL, acl.id, _ARCHIVE(acl=acl.id, now=editor.now))
    if kept is None:
        editor.remove(ACL, {"id": acl.id})
        for table, dropping in _DROP_FILTERS.items() if isinstance(acl.identity, CatalogItems) else ():
            editor.change_range(table, acl.id, dropping(acl=acl.id))
    if going := [position for position in range(len(acl.grants)) if position not in (kept or ())]:
        editor.change_range(GRANT, acl.id, _DROP_GRANTS(acl=acl.id, positions=going))
    if users := [position for position in going if acl.grants[position].subject.kind is SubjectKind.USER]:
        editor.change_range(GRANTEE, acl.id, _END_GRANTEES(acl=acl.id, positions=users, now=editor.now))


def rule_actions_text(actions: Iterable[str]) -> str:
    return ",".join(sorted(set(actions)))


def _insert(editor: Editor, acl: Acl) -> None:
    identity = acl.identity
    rule = identity if isinstance(identity, Rule) else None
    row = {
        "id": acl.id,
        "key": key_text(identity_key(identity)),
        "slot": key_text(identity.acl_key),
        "document": acl_documents.encode(acl),
        "since": editor.now,
        "created_at": acl.created_at,
        "sort_name": identity.name.lower(),
        "kind": identity.kind.value,
        "provider_id": identity.provider_id,
        "provider_key": identity.provider_id and fold(identity.provider_id),
        "target": identity.target,
        "resource_type": identity.acl_key[1] if isinstance(identity, ResourceRef | Rule) else None,
        "node": acl.node,
        "legacy_guid": acl.legacy_guid,
        "legacy_guid_key": acl.legacy_guid and fold(acl.legacy_guid),
        "rule_name": rule and rule.resource_name,
        "rule_name_key": rule and fold(rule.resource_name),
        "rule_actions": rule and rule_actions_text(rule.actions),
    }
    editor.add(ACL, row)
    if isinstance(identity, CatalogItems):
        _index_filters(editor, acl.id, identity)


async def _index_grants(
    editor: Editor, acl: Acl, grants: Iterable[tuple[int, Grant]], named: Mapping[AclKey, Resource | None]
) -> None:
    """`named` has the resources of the holders subjects."""
    for position, grant in grants:
        await editor.budget.pause()
        place, subject = {"acl_id": acl.id, "position": position}, grant.subject
        held_on = named[subject.holders.acl_key] if subject.holders else None
        shared = place | {
            "sid": subject.key,
            "sid_key": fold(subject.key),
            "node": acl.node,
            "holders_node": held_on and held_on.node,
            "condition": grant.condition and grant.condition.name,
        }
        for action in dict.fromkeys(grant.actions or ("",)):
            editor.add(
                GRANT,
                shared | {"action": action, "allows": grant.effect is Effect.ALLOW, "expires_at": grant.expires_at},
            )
        if subject.kind is SubjectKind.USER:
            user = {
                "user_key": fold_name(subject.name),
                "name": subject.name,
                "since": editor.now,
                "until": grant.expires_at,
            }
            editor.add(GRANTEE, place | user, replacing=True)  # this write may have stored an earlier version


def _index_filters(editor: Editor, acl_id: str, identity: CatalogItems) -> None:
    collections = identity.collection_filter or Filter()
    for position, one in enumerate(collections.listed):
        awaited_title = None if one.concept_id else one.title
        editor.add(
            LISTED,
            {"acl_id": acl_id, "position": position, "concept_id": one.concept_id, "awaited_title": awaited_title},
        )
    for prefix, applicable, conditions in (
        ("C", identity.collection_applicable, collections),
        ("G", identity.granule_applicable, identity.granule_filter or Filter()),
    ):
        if applicable:
            access, period = conditions.access, conditions.period
            row = {
                "acl_id": acl_id,
                "prefix": prefix,
                "provider_id": identity.provider_id,
                "has_list": bool(conditions.listed),
                "any_value": access is None,
                "min_value": access and access.min_value,
                "max_value": access and access.max_value,
                "undefined_value": bool(access and access.include_undefined),
                "mask": period and period.mask.value,
                "start": period and period.start,
                "stop": period and period.stop,
            }
            editor.add(FILTER, row)
