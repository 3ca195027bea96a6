"""The first tables, and the head row."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
_NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_INSTANT = sa.BigInteger()


def upgrade() -> None:
    op.create_table(
        "access_group",
        sa.Column("id", _KEY, autoincrement=False, nullable=False),
        sa.Column("revision", _NUMBER, nullable=False),
        sa.Column("provider_id", _KEY, nullable=True),
        sa.Column("owner_rank", _KEY, nullable=False),
        sa.Column("name", _KEY, nullable=False),
        sa.Column("name_key", _KEY, nullable=False),
        sa.Column("sort_name", _KEY, nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("legacy_guid", _KEY, nullable=True),
        sa.Column("legacy_guid_key", _KEY, nullable=True),
        sa.Column("principal_id", _NUMBER, nullable=True),
        sa.Column("member_count", _NUMBER, nullable=False),
        sa.Column("created_at", _INSTANT, nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_access_group_legacy_guid_key", "access_group", ["legacy_guid_key"])
    op.create_index("ix_access_group_principal_id", "access_group", ["principal_id"], unique=True)
    op.create_index("ix_group_name", "access_group", ["name_key", "owner_rank"], unique=True)
    op.create_index("ix_group_order", "access_group", ["owner_rank", "name", "id"])
    op.create_table(
        "account",
        sa.Column("key", _KEY, autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("sort_name", _KEY, nullable=False),
        sa.Column("principal_id", _NUMBER, nullable=False),
        sa.Column("email", sa.Text(), nullable=True),
        sa.Column("email_key", _KEY, nullable=True),
        sa.Column("first_name", sa.Text(), nullable=True),
        sa.Column("last_name", sa.Text(), nullable=True),
        sa.Column("display_name", sa.Text(), nullable=True),
        sa.Column("shown_name_key", _KEY, nullable=False),
        sa.Column("sort_shown_name", _KEY, nullable=False),
        sa.Column("rstudio_url", sa.Text(), nullable=True),
        sa.Column("profile_revision", _NUMBER, nullable=False),
        sa.Column("is_admin", sa.Boolean(), nullable=False),
        sa.Column("disabled", sa.Boolean(), nullable=False),
        sa.Column("special", sa.Boolean(), nullable=False),
        sa.Column("accepted_terms", sa.Boolean(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=True),
        sa.Column("signing_key", sa.Text(), nullable=True),
        sa.Column("oidc_issuer", _KEY, nullable=True),
        sa.Column("oidc_subject", _KEY, nullable=True),
        sa.Column("created_at", _INSTANT, nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_index("ix_account_email_key", "account", ["email_key"], unique=True)
    op.create_index("ix_account_oidc", "account", ["oidc_subject", "oidc_issuer"], unique=True)
    op.create_index("ix_account_order", "account", ["sort_name", "key"])
    op.create_index("ix_account_principal_id", "account", ["principal_id"], unique=True)
    op.create_index("ix_account_special", "account", ["special", "key"])
    op.create_table(
        "acl",
        sa.Column("id", _KEY, autoincrement=False, nullable=False),
        sa.Column("key", _KEY, nullable=False),
        sa.Column("slot", _KEY, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.Column("since", _INSTANT, nullable=False),
        sa.Column("created_at", _INSTANT, nullable=False),
        sa.Column("sort_name", _KEY, nullable=False),
        sa.Column("kind", _KEY, nullable=False),
        sa.Column("provider_id", _KEY, nullable=True),
        sa.Column("provider_key", _KEY, nullable=True),
        sa.Column("target", _KEY, nullable=True),
        sa.Column("resource_type", _KEY, nullable=True),
        sa.Column("node", _NUMBER, nullable=True),
        sa.Column("legacy_guid", _KEY, nullable=True),
        sa.Column("legacy_guid_key", _KEY, nullable=True),
        sa.Column("rule_name", _KEY, nullable=True),
        sa.Column("rule_name_key", _KEY, nullable=True),
        sa.Column("rule_actions", _KEY, nullable=True),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_acl_key", "acl", ["key"], unique=True)
    op.create_index("ix_acl_kind", "acl", ["kind", "sort_name", "id"])
    op.create_index("ix_acl_legacy_guid_key", "acl", ["legacy_guid_key"])
    op.create_index("ix_acl_node", "acl", ["node"])
    op.create_index("ix_acl_order", "acl", ["sort_name", "id"])
    op.create_index("ix_acl_provider", "acl", ["provider_key", "sort_name", "id"])
    op.create_index("ix_acl_slot", "acl", ["slot"])
    op.create_index("ix_acl_target", "acl", ["target"])
    op.create_table(
        "acl_filter",
        sa.Column("acl_id", _KEY, autoincrement=False, nullable=False),
        sa.Column("prefix", _KEY, autoincrement=False, nullable=False),
        sa.Column("provider_id", _KEY, nullable=False),
        sa.Column("has_list", sa.Boolean(), nullable=False),
        sa.Column("any_value", sa.Boolean(), nullable=False),
        sa.Column("min_value", sa.Double[float](), nullable=True),
        sa.Column("max_value", sa.Double[float](), nullable=True),
        sa.Column("undefined_value", sa.Boolean(), nullable=False),
        sa.Column("mask", _KEY, nullable=True),
        sa.Column("start", _INSTANT, nullable=True),
        sa.Column("stop", _INSTANT, nullable=True),
        sa.PrimaryKeyConstraint("acl_id", "prefix"),
    )
    op.create_table(
        "acl_grant",
        sa.Column("acl_id", _KEY, autoincrement=False, nullable=False),
        sa.Column("position", _NUMBER, autoincrement=False, nullable=False),
        sa.Column("action", _KEY, autoincrement=False, nullable=False),
        sa.Column("sid", _KEY, nullable=False),
        sa.Column("sid_key", _KEY, nullable=False),
        sa.Column("allows", sa.Boolean(), nullable=False),
        sa.Column("expires_at", _INSTANT, nullable=True),
        sa.Column("node", _NUMBER, nullable=True),
        sa.PrimaryKeyConstraint("acl_id", "position", "action"),
    )
    op.create_index("ix_acl_grant_sid_key", "acl_grant", ["sid_key"])
    op.create_index("ix_grant_sid", "acl_grant", ["sid", "action"])
    op.create_table(
        "acl_grantee",
        sa.Column("acl_id", _KEY, autoincrement=False, nullable=False),
        sa.Column("since", _INSTANT, autoincrement=False, nullable=False),
        sa.Column("position", _NUMBER, autoincrement=False, nullable=False),
        sa.Column("user_key", _KEY, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("until", _INSTANT, nullable=True),
        sa.PrimaryKeyConstraint("acl_id", "since", "position"),
    )
    op.create_index("ix_acl_grantee_user_key", "acl_grantee", ["user_key"])
    op.create_table(
        "acl_listed",
        sa.Column("acl_id", _KEY, autoincrement=False, nullable=False),
        sa.Column("position", _NUMBER, autoincrement=False, nullable=False),
        sa.Column("concept_id", _KEY, nullable=True),
        sa.Column("awaited_title", _KEY, nullable=True),
        sa.PrimaryKeyConstraint("acl_id", "position"),
    )
    op.create_index("ix_listed_id", "acl_listed", ["concept_id", "acl_id"])
    op.create_index(
        "ix_listed_title",
        "acl_listed",
        ["awaited_title"],
        sqlite_where=sa.text("awaited_title IS NOT NULL"),
        postgresql_where=sa.text("awaited_title IS NOT NULL"),
    )
    op.create_table(
        "attempt",
        sa.Column("bucket", _KEY, autoincrement=False, nullable=False),
        sa.Column("times", sa.Text(), nullable=False),
        sa.Column("latest", _INSTANT, nullable=False),
        sa.PrimaryKeyConstraint("bucket"),
    )
    op.create_index("ix_attempt_latest", "attempt", ["latest"])
    op.create_table(
        "collection",
        sa.Column("concept_id", _KEY, autoincrement=False, nullable=False),
        sa.Column("provider_id", _KEY, nullable=False),
        sa.Column("entry_title", _KEY, nullable=False),
        sa.Column("title_key", _KEY, nullable=False),
        sa.Column("short_name", _KEY, nullable=True),
        sa.Column("short_name_key", _KEY, nullable=True),
        sa.Column("version", sa.Text(), nullable=True),
        sa.Column("access_value", sa.Double[float](), nullable=True),
        sa.Column("start", _INSTANT, nullable=True),
        sa.Column("stop", _INSTANT, nullable=True),
        sa.Column("distribution", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("concept_id"),
    )
    op.create_index("ix_collection_provider", "collection", ["provider_id", "concept_id"])
    op.create_index("ix_collection_short_name_key", "collection", ["short_name_key"])
    op.create_index("ix_collection_title_key", "collection", ["title_key"])
    op.create_table(
        "commit_log",
        sa.Column("revision", _NUMBER, autoincrement=False, nullable=False),
        sa.Column("stamp", _NUMBER, nullable=False),
        sa.Column("touched", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("revision"),
    )
    op.create_table(
        "event",
        sa.Column("revision", _NUMBER, autoincrement=False, nullable=False),
        sa.Column("at", _INSTANT, nullable=False),
        sa.Column("actor", sa.Text(), nullable=True),
        sa.Column("actor_key", _KEY, nullable=True),
        sa.Column("via", sa.Text(), nullable=False),
        sa.Column("change", sa.Text(), nullable=False),
        sa.Column("object_type", _KEY, nullable=False),
        sa.Column("object_id", _KEY, nullable=False),
        sa.Column("before", sa.Text(), nullable=True),
        sa.Column("after", sa.Text(), nullable=True),
        sa.Column("kind", _KEY, nullable=True),
        sa.Column("provider_id", _KEY, nullable=True),
        sa.Column("target", _KEY, nullable=True),
        sa.Column("node", _NUMBER, nullable=True),
        sa.PrimaryKeyConstraint("revision"),
    )
    op.create_index("ix_event_actor", "event", ["actor_key", "revision"])
    op.create_index("ix_event_at", "event", ["at"])
    op.create_index(
        "ix_event_node",
        "event",
        ["node"],
        sqlite_where=sa.text("node IS NOT NULL"),
        postgresql_where=sa.text("node IS NOT NULL"),
    )
    op.create_index("ix_event_object", "event", ["object_id", "revision"])
    op.create_index(
        "ix_event_provider",
        "event",
        ["provider_id", "object_type", "revision"],
        sqlite_where=sa.text("provider_id IS NOT NULL"),
        postgresql_where=sa.text("provider_id IS NOT NULL"),
    )
    op.create_index("ix_event_type", "event", ["object_type", "revision"])
    op.create_table(
        "granule",
        sa.Column("concept_id", _KEY, autoincrement=False, nullable=False),
        sa.Column("collection_id", _KEY, nullable=False),
        sa.Column("access_value", sa.Double[float](), nullable=True),
        sa.Column("start", _INSTANT, nullable=True),
        sa.Column("stop", _INSTANT, nullable=True),
        sa.PrimaryKeyConstraint("concept_id"),
    )
    op.create_index("ix_granule_collection", "granule", ["collection_id", "concept_id"])
    op.create_table(
        "head",
        sa.Column("id", _NUMBER, autoincrement=False, nullable=False),
        sa.Column("revision", _NUMBER, nullable=False),
        sa.Column("stamp", _NUMBER, nullable=False),
        sa.Column("at", _INSTANT, nullable=False),
        sa.Column("next_group", _NUMBER, nullable=False),
        sa.Column("next_acl", _NUMBER, nullable=False),
        sa.Column("next_principal", _NUMBER, nullable=False),
        sa.Column("next_node", _NUMBER, nullable=False),
        sa.Column("admin_token_shown", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "imported",
        sa.Column("concept_id", _KEY, autoincrement=False, nullable=False),
        sa.Column("revision", _NUMBER, nullable=False),
        sa.Column("partial", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("concept_id"),
    )
    op.create_table(
        "lineage",
        sa.Column("ancestor", _NUMBER, autoincrement=False, nullable=False),
        sa.Column("type", _KEY, autoincrement=False, nullable=False),
        sa.Column("id", _KEY, autoincrement=False, nullable=False),
        sa.Column("node", _NUMBER, nullable=False),
        sa.Column("distance", _NUMBER, nullable=False),
        sa.PrimaryKeyConstraint("ancestor", "type", "id"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_lineage_node", "lineage", ["node"])
    op.create_table(
        "member",
        sa.Column("group_id", _KEY, autoincrement=False, nullable=False),
        sa.Column("user_key", _KEY, autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("position", _NUMBER, nullable=False),
        sa.Column("since", _INSTANT, nullable=False),
        sa.PrimaryKeyConstraint("group_id", "user_key"),
    )
    op.create_index("ix_member_order", "member", ["group_id", "position"])
    op.create_index("ix_member_user", "member", ["user_key", "group_id"])
    op.create_table(
        "past_acl",
        sa.Column("id", _KEY, autoincrement=False, nullable=False),
        sa.Column("since", _INSTANT, autoincrement=False, nullable=False),
        sa.Column("until", _INSTANT, nullable=False),
        sa.Column("slot", _KEY, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", "since"),
    )
    op.create_index("ix_past_acl_slot", "past_acl", ["slot", "until"])
    op.create_table(
        "past_member",
        sa.Column("group_id", _KEY, autoincrement=False, nullable=False),
        sa.Column("user_key", _KEY, autoincrement=False, nullable=False),
        sa.Column("since", _INSTANT, autoincrement=False, nullable=False),
        sa.Column("until", _INSTANT, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("group_id", "user_key", "since"),
    )
    op.create_index("ix_past_member_user", "past_member", ["user_key"])
    op.create_table(
        "provider", sa.Column("id", _KEY, autoincrement=False, nullable=False), sa.PrimaryKeyConstraint("id")
    )
    op.create_table(
        "resource",
        sa.Column("node", _NUMBER, autoincrement=False, nullable=False),
        sa.Column("slot", _KEY, nullable=False),
        sa.Column("type", _KEY, nullable=False),
        sa.Column("id", _KEY, nullable=False),
        sa.Column("alias", sa.Text(), nullable=True),
        sa.Column("alias_slot", _KEY, nullable=True),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("owner", sa.Text(), nullable=True),
        sa.Column("owner_key", _KEY, nullable=True),
        sa.Column("parent_node", _NUMBER, nullable=True),
        sa.Column("parent_type", _KEY, nullable=True),
        sa.Column("parent_id", _KEY, nullable=True),
        sa.Column("created_at", _INSTANT, nullable=False),
        sa.PrimaryKeyConstraint("node"),
    )
    op.create_index(
        "ix_resource_alias",
        "resource",
        ["alias_slot"],
        unique=True,
        sqlite_where=sa.text("alias_slot IS NOT NULL"),
        postgresql_where=sa.text("alias_slot IS NOT NULL"),
    )
    op.create_index("ix_resource_children", "resource", ["parent_node", "type", "id"])
    op.create_index("ix_resource_order", "resource", ["type", "id"])
    op.create_index(
        "ix_resource_owner",
        "resource",
        ["owner_key"],
        sqlite_where=sa.text("owner_key IS NOT NULL"),
        postgresql_where=sa.text("owner_key IS NOT NULL"),
    )
    op.create_index("ix_resource_slot", "resource", ["slot"], unique=True)
    op.create_table(
        "resource_access",
        sa.Column("user_key", _KEY, autoincrement=False, nullable=False),
        sa.Column("name", _KEY, autoincrement=False, nullable=False),
        sa.Column("user_data", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("user_key", "name"),
    )
    op.create_table(
        "resource_type",
        sa.Column("name", _KEY, autoincrement=False, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "token",
        sa.Column("digest", _KEY, autoincrement=False, nullable=False),
        sa.Column("id", _KEY, nullable=False),
        sa.Column("user_key", _KEY, nullable=False),
        sa.Column("kind", _KEY, nullable=False),
        sa.Column("label", _KEY, nullable=False),
        sa.Column("created_at", _INSTANT, nullable=False),
        sa.Column("expires_at", _INSTANT, nullable=True),
        sa.Column("parent_id", _KEY, nullable=True),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_index("ix_token_expires_at", "token", ["expires_at"])
    op.create_index("ix_token_id", "token", ["id"], unique=True)
    op.create_index("ix_token_parent_id", "token", ["parent_id"])
    op.create_index("ix_token_user_key", "token", ["user_key"])
    stamp = secrets.randbits(62)
    op.execute(
        "INSERT INTO head (id, revision, stamp, at, next_group, next_acl, next_principal, next_node, "
        f"admin_token_shown) VALUES (1, 0, {stamp}, 0, 1200000000, 1200000000, 273951, 1, false)"
    )
    op.execute(f"INSERT INTO commit_log (revision, stamp, touched) VALUES (0, {stamp}, NULL)")
