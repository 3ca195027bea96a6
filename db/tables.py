"""The tables. A column named `*_key` holds a folded copy, worked out in Python.

Two stored names differ from the code's: a column `slot` holds an ACL key, and a column `sid` holds a subject key.

There are no foreign keys: one writer at a time makes every cascade itself, because each must be recorded.
A change here needs a migration, and a test fails until it has one.
"""

from datetime import datetime
from typing import Any

from sqlalchemy import Double, Index, Table, Text, text
from sqlmodel import Field, SQLModel  # pyright: ignore[reportUnknownVariableType]

from .columns import KEY, NUMBER, Instant


def _column(kind: Any, **options: Any) -> Any:
    return Field(sa_type=kind, **options)


def _id(kind: Any = KEY, **options: Any) -> Any:
    return _column(kind, primary_key=True, sa_column_kwargs={"autoincrement": False}, **options)


def _named(name: str) -> Any:
    return name


def _index_where_set(name: str, *columns: str, unique: bool = False) -> Index:
    where = text(f"{columns[0]} IS NOT NULL")
    return Index(name, *columns, unique=unique, sqlite_where=where, postgresql_where=where)


class HeadRow(SQLModel, table=True):
    """The one row that every write locks. A stamp is random, so it differs between two futures of one backup."""

    __tablename__ = _named("head")
    id: int = _id(NUMBER)
    revision: int = _column(NUMBER)
    commit_stamp: int = _column(NUMBER)
    """Never name a column `stamp` here: a gateway of format 0001 that could read one would answer checks."""
    at: datetime = _column(Instant)
    next_group: int = _column(NUMBER)
    next_acl: int = _column(NUMBER)
    next_principal: int = _column(NUMBER)
    next_node: int = _column(NUMBER)
    admin_token_shown: bool


class CommitRow(SQLModel, table=True):
    """The change log: which cache keys each recent commit touched. Null means too many to list."""

    __tablename__ = _named("commit_log")
    revision: int = _id(NUMBER)
    stamp: int = _column(NUMBER)
    touched: str | None = _column(Text)


class EventRow(SQLModel, table=True):
    """The last five columns say who may read the event, also once its object is gone."""

    __tablename__ = _named("event")
    __table_args__ = (
        Index("ix_event_object", "object_id", "revision"),
        _index_where_set("ix_event_key", "object_key", "revision"),
        Index("ix_event_type", "object_type", "revision"),
        Index("ix_event_actor", "actor_key", "revision"),
        _index_where_set("ix_event_provider", "provider_id", "object_type", "revision"),
        _index_where_set("ix_event_node", "node"),
        _index_where_set("ix_event_resource_type", "resource_type", "revision"),
    )
    revision: int = _id(NUMBER)
    at: datetime = _column(Instant, index=True)
    actor: str | None = _column(Text)
    actor_key: str | None = _column(KEY)
    via: str = _column(Text)
    change: str = _column(Text)
    object_type: str = _column(KEY)
    object_id: str = _column(KEY)
    object_key: str | None = _column(KEY)
    """For an account or a resource, the one form of all the spellings of its name."""
    before: str | None = _column(Text)
    after: str | None = _column(Text)
    kind: str | None = _column(KEY)
    provider_id: str | None = _column(KEY)
    target: str | None = _column(KEY)
    node: int | None = _column(NUMBER)
    resource_type: str | None = _column(KEY)
    """For an event of a resource, or of the ACL of one."""


class ProviderRow(SQLModel, table=True):
    __tablename__ = _named("provider")
    id: str = _id()


class GroupRow(SQLModel, table=True):
    __tablename__ = _named("access_group")
    __table_args__ = (
        Index("ix_group_name", "name_key", "owner_rank", unique=True),
        Index("ix_group_order", "owner_rank", "name", "id"),
    )
    id: str = _id()
    revision: int = _column(NUMBER)
    provider_id: str | None = _column(KEY)
    owner_rank: str = _column(KEY)
    """The provider id, or for a system group a character that sorts after every provider id."""
    name: str = _column(KEY)
    name_key: str = _column(KEY)
    sort_name: str = _column(KEY)
    description: str = _column(Text)
    legacy_guid: str | None = _column(KEY)
    legacy_guid_key: str | None = _column(KEY, index=True)
    principal_id: int | None = _column(NUMBER, index=True, unique=True)
    member_count: int = _column(NUMBER)
    created_at: datetime = _column(Instant)
    external_id: str | None = _column(Text)


class GroupLinkRow(SQLModel, table=True):
    """A UUID that stood for a group from `since` up to, and not at, `until`. Without `until`, it still does."""

    __tablename__ = _named("group_link")
    external_key: str = _id()
    since: datetime = _id(Instant)
    until: datetime | None = _column(Instant)
    group_id: str = _column(KEY, index=True)


class SubgroupRow(SQLModel, table=True):
    """A group that was inside another from `since` up to, and not at, `until`. Without `until`, it still is."""

    __tablename__ = _named("subgroup")
    group_id: str = _id()
    subgroup_id: str = _id(index=True)
    since: datetime = _id(Instant)
    until: datetime | None = _column(Instant)


class MemberRow(SQLModel, table=True):
    __tablename__ = _named("member")
    __table_args__ = (Index("ix_member_user", "user_key", "group_id"), Index("ix_member_order", "group_id", "position"))
    group_id: str = _id()
    user_key: str = _id()
    name: str = _column(Text)
    position: int = _column(NUMBER)
    since: datetime = _column(Instant)


class PastMemberRow(SQLModel, table=True):
    """A membership that held from `since` up to, and not at, `until`."""

    __tablename__ = _named("past_member")
    __table_args__ = (Index("ix_past_member_user", "user_key"),)
    group_id: str = _id()
    user_key: str = _id()
    since: datetime = _id(Instant)
    until: datetime = _column(Instant)
    name: str = _column(Text)


class AclRow(SQLModel, table=True):
    """`document` is the ACL. The other columns, and the next four tables, index it."""

    __tablename__ = _named("acl")
    __table_args__ = (
        Index("ix_acl_order", "sort_name", "id"),
        Index("ix_acl_provider", "provider_key", "sort_name", "id"),
        Index("ix_acl_kind", "kind", "sort_name", "id"),
        _index_where_set("ix_acl_resource_type", "resource_type", "sort_name", "id"),
    )
    id: str = _id()
    key: str = _column(KEY, index=True, unique=True)
    slot: str = _column(KEY, index=True)
    document: str = _column(Text)
    since: datetime = _column(Instant)
    created_at: datetime = _column(Instant)
    sort_name: str = _column(KEY)
    kind: str = _column(KEY)
    provider_id: str | None = _column(KEY)
    provider_key: str | None = _column(KEY)
    target: str | None = _column(KEY, index=True)
    resource_type: str | None = _column(KEY)
    node: int | None = _column(NUMBER, index=True)
    legacy_guid: str | None = _column(KEY)
    legacy_guid_key: str | None = _column(KEY, index=True)
    rule_name: str | None = _column(KEY)
    rule_name_key: str | None = _column(KEY)
    rule_actions: str | None = _column(KEY)


class GrantRow(SQLModel, table=True):
    """One row for each action of each grant. A grant with no actions has one row, with an empty action."""

    __tablename__ = _named("acl_grant")
    __table_args__ = (Index("ix_grant_sid", "sid", "action"), _index_where_set("ix_grant_holders", "holders_node"))
    acl_id: str = _id()
    position: int = _id(NUMBER)
    action: str = _id()
    sid: str = _column(KEY)
    sid_key: str = _column(KEY, index=True)
    allows: bool
    expires_at: datetime | None = _column(Instant)
    node: int | None = _column(NUMBER)
    holders_node: int | None = _column(NUMBER)
    """For a grant to the holders of an action, the number of the resource on which they hold it."""
    condition: str | None = _column(KEY)


class GranteeRow(SQLModel, table=True):
    """When an ACL named a user. `until` is set by the grant's expiry, or by the version that changed or moved it."""

    __tablename__ = _named("acl_grantee")
    acl_id: str = _id()
    since: datetime = _id(Instant)
    position: int = _id(NUMBER)
    user_key: str = _column(KEY, index=True)
    name: str = _column(Text)
    until: datetime | None = _column(Instant)


class FilterRow(SQLModel, table=True):
    """The conditions of a catalog item ACL on collections (`C`) or on granules (`G`), where it applies to them."""

    __tablename__ = _named("acl_filter")
    acl_id: str = _id()
    prefix: str = _id()
    provider_id: str = _column(KEY)
    has_list: bool
    any_value: bool
    min_value: float | None = _column(Double)
    max_value: float | None = _column(Double)
    undefined_value: bool
    mask: str | None = _column(KEY)
    start: datetime | None = _column(Instant)
    stop: datetime | None = _column(Instant)


class ListedRow(SQLModel, table=True):
    """An entry in an ACL's list of collections: an id, or a title that still awaits its collection."""

    __tablename__ = _named("acl_listed")
    __table_args__ = (
        Index("ix_listed_id", "concept_id", "acl_id"),
        _index_where_set("ix_listed_title", "awaited_title"),
    )
    acl_id: str = _id()
    position: int = _id(NUMBER)
    concept_id: str | None = _column(KEY)
    awaited_title: str | None = _column(KEY)


class PastAclRow(SQLModel, table=True):
    """A version of an ACL that held from `since` up to, and not at, `until`."""

    __tablename__ = _named("past_acl")
    __table_args__ = (Index("ix_past_acl_slot", "slot", "until"),)
    id: str = _id()
    since: datetime = _id(Instant)
    until: datetime = _column(Instant)
    slot: str = _column(KEY)
    document: str = _column(Text)


class ExpiredGrantRow(SQLModel, table=True):
    """A subject's grant that ran out and has left its ACL, which an old copy of that ACL must not bring back."""

    __tablename__ = _named("expired_grant")
    acl_id: str = _id()
    sid: str = _id()
    expires_at: datetime = _column(Instant)


class PastTitleRow(SQLModel, table=True):
    """A title that a collection had before it was retitled or removed, and that old copies of ACLs still show."""

    __tablename__ = _named("past_title")
    concept_id: str = _id()
    title: str = _id()


class CollectionRow(SQLModel, table=True):
    __tablename__ = _named("collection")
    __table_args__ = (Index("ix_collection_provider", "provider_id", "concept_id"),)
    concept_id: str = _id()
    provider_id: str = _column(KEY)
    entry_title: str = _column(KEY)
    title_key: str = _column(KEY, index=True)
    short_name: str | None = _column(KEY)
    short_name_key: str | None = _column(KEY, index=True)
    version: str | None = _column(Text)
    access_value: float | None = _column(Double)
    start: datetime | None = _column(Instant)
    stop: datetime | None = _column(Instant)
    distribution: str | None = _column(Text)


class GranuleRow(SQLModel, table=True):
    __tablename__ = _named("granule")
    __table_args__ = (Index("ix_granule_collection", "collection_id", "concept_id"),)
    concept_id: str = _id()
    collection_id: str = _column(KEY)
    access_value: float | None = _column(Double)
    start: datetime | None = _column(Instant)
    stop: datetime | None = _column(Instant)


class ImportedRow(SQLModel, table=True):
    """An id that came from a CMR export, with the revision it had there."""

    __tablename__ = _named("imported")
    concept_id: str = _id()
    revision: int = _column(NUMBER)
    partial: bool
    """A group that came without its members."""


class ResourceTypeRow(SQLModel, table=True):
    __tablename__ = _named("resource_type")
    name: str = _id()
    document: str = _column(Text)
    since: datetime = _column(Instant)


class PastResourceTypeRow(SQLModel, table=True):
    """A definition that held from `since` up to, and not at, `until`."""

    __tablename__ = _named("past_resource_type")
    name: str = _id()
    since: datetime = _id(Instant)
    until: datetime = _column(Instant)
    document: str = _column(Text)


class ResourceRow(SQLModel, table=True):
    __tablename__ = _named("resource")
    __table_args__ = (
        Index("ix_resource_order", "type", "id"),
        Index("ix_resource_children", "parent_node", "type", "id"),
        _index_where_set("ix_resource_alias", "alias_slot", unique=True),
        _index_where_set("ix_resource_owner", "owner_key"),
    )
    node: int = _id(NUMBER)
    slot: str = _column(KEY, index=True, unique=True)
    type: str = _column(KEY)
    id: str = _column(KEY)
    alias: str | None = _column(Text)
    alias_slot: str | None = _column(KEY)
    name: str | None = _column(Text)
    owner: str | None = _column(Text)
    owner_key: str | None = _column(KEY)
    parent_node: int | None = _column(NUMBER)
    parent_type: str | None = _column(KEY)
    parent_id: str | None = _column(KEY)
    created_at: datetime = _column(Instant)
    since: datetime = _column(Instant)
    """From when it has had this parent and this alias."""
    id_key: str = _column(KEY)
    name_key: str | None = _column(KEY)


class PastResourceRow(SQLModel, table=True):
    """The parent and the alias that a resource had from `since` up to, and not at, `until`."""

    __tablename__ = _named("past_resource")
    __table_args__ = (
        Index("ix_past_resource_slot", "slot", "until"),
        _index_where_set("ix_past_resource_alias", "alias_slot", "until"),
    )
    node: int = _id(NUMBER)
    since: datetime = _id(Instant)
    until: datetime = _column(Instant)
    slot: str = _column(KEY)
    type: str = _column(KEY)
    id: str = _column(KEY)
    alias: str | None = _column(Text)
    alias_slot: str | None = _column(KEY)
    parent_type: str | None = _column(KEY)
    parent_id: str | None = _column(KEY)


class RetiredIdRow(SQLModel, table=True):
    """An id or an alias that a resource first gave up at `since`. A fallback parent never decides for it again."""

    __tablename__ = _named("retired_id")
    slot: str = _id()
    since: datetime = _column(Instant)


class LineageRow(SQLModel, table=True):
    """Each resource under each of its ancestors and under itself, so a subtree reads in order from one index."""

    __tablename__ = _named("lineage")
    __table_args__ = (Index("ix_lineage_node", "node"), {"sqlite_with_rowid": False})
    ancestor: int = _id(NUMBER)
    type: str = _id()
    id: str = _id()
    node: int = _column(NUMBER)
    distance: int = _column(NUMBER)


class AccountRow(SQLModel, table=True):
    __tablename__ = _named("account")
    __table_args__ = (
        Index("ix_account_order", "sort_name", "key"),
        Index("ix_account_special", "special", "key"),
        Index("ix_account_oidc", "oidc_subject", "oidc_issuer", unique=True),
    )
    key: str = _id()
    name: str = _column(Text)
    sort_name: str = _column(KEY)
    principal_id: int = _column(NUMBER, index=True, unique=True)
    email: str | None = _column(Text)
    email_key: str | None = _column(KEY, index=True, unique=True)
    first_name: str | None = _column(Text)
    last_name: str | None = _column(Text)
    display_name: str | None = _column(Text)
    shown_name_key: str = _column(KEY)
    sort_shown_name: str = _column(KEY)
    rstudio_url: str | None = _column(Text)
    profile_revision: int = _column(NUMBER)
    is_admin: bool
    disabled: bool
    special: bool
    """An administrator or a disabled account: one whose access the grants do not decide."""
    accepted_terms: bool
    password_hash: str | None = _column(Text)
    signing_key: str | None = _column(Text)
    oidc_issuer: str | None = _column(KEY)
    oidc_subject: str | None = _column(KEY)
    created_at: datetime = _column(Instant)
    signed_out_at: datetime | None = _column(Instant)


class AccountVersionRow(SQLModel, table=True):
    """What decisions knew of an account from `since` up to, and not at, `until`. Without `until`, it still holds."""

    __tablename__ = _named("account_standing")
    key: str = _id()
    since: datetime = _id(Instant)
    until: datetime | None = _column(Instant)
    name: str = _column(Text)
    email: str | None = _column(Text)
    email_key: str | None = _column(KEY, index=True)
    is_admin: bool
    disabled: bool


class FormerSubjectRow(SQLModel, table=True):
    """An OpenID Connect subject from which an account was unbound, and whose earlier JWTs must not bind it again."""

    __tablename__ = _named("former_subject")
    user_key: str = _id()
    oidc_subject: str = _id()
    unbound_at: datetime = _column(Instant)


class TokenRow(SQLModel, table=True):
    __tablename__ = _named("token")
    digest: str = _id()
    id: str = _column(KEY, index=True, unique=True)
    user_key: str = _column(KEY, index=True)
    kind: str = _column(KEY)
    label: str = _column(KEY)
    created_at: datetime = _column(Instant)
    expires_at: datetime | None = _column(Instant, index=True)
    parent_id: str | None = _column(KEY, index=True)


class AttemptRow(SQLModel, table=True):
    """The times of recent failed attempts by one client address on one account."""

    __tablename__ = _named("attempt")
    bucket: str = _id()
    times: str = _column(Text)
    latest: datetime = _column(Instant, index=True)


class ResourceAccessRow(SQLModel, table=True):
    """Synapse's grant of a named resource to a user."""

    __tablename__ = _named("resource_access")
    user_key: str = _id()
    name: str = _id()
    user_data: str | None = _column(Text)


METADATA = SQLModel.metadata


def _table(model: type[SQLModel]) -> Table:
    return METADATA.tables[str(getattr(model, "__tablename__"))]  # noqa: B009


HEAD = _table(HeadRow)
COMMIT = _table(CommitRow)
EVENT = _table(EventRow)
PROVIDER = _table(ProviderRow)
GROUP = _table(GroupRow)
GROUP_LINK = _table(GroupLinkRow)
SUBGROUP = _table(SubgroupRow)
MEMBER = _table(MemberRow)
PAST_MEMBER = _table(PastMemberRow)
ACL = _table(AclRow)
GRANT = _table(GrantRow)
GRANTEE = _table(GranteeRow)
FILTER = _table(FilterRow)
LISTED = _table(ListedRow)
PAST_ACL = _table(PastAclRow)
EXPIRED_GRANT = _table(ExpiredGrantRow)
PAST_TITLE = _table(PastTitleRow)
COLLECTION = _table(CollectionRow)
GRANULE = _table(GranuleRow)
IMPORTED = _table(ImportedRow)
RESOURCE_TYPE = _table(ResourceTypeRow)
PAST_RESOURCE_TYPE = _table(PastResourceTypeRow)
RESOURCE = _table(ResourceRow)
PAST_RESOURCE = _table(PastResourceRow)
RETIRED_ID = _table(RetiredIdRow)
LINEAGE = _table(LineageRow)
ACCOUNT = _table(AccountRow)
ACCOUNT_VERSION = _table(AccountVersionRow)
FORMER_SUBJECT = _table(FormerSubjectRow)
TOKEN = _table(TokenRow)
ATTEMPT = _table(AttemptRow)
RESOURCE_ACCESS = _table(ResourceAccessRow)
