"""The resolvers that change ACLs: `setAcl`, `grant`, `revoke`, and those of cmr-graphql."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any

from strawberry import Maybe

from ..access.acl import Acl, Grant
from ..access.formats.json_values import Json
from ..access.subjects import Audience, Holders, Subject
from ..access.targets import Effect
from ..service import prefetch
from ..service.acls import acl_records, grant_and_revoke, whole_acls
from ..service.authorization import condition_inputs
from ..service.context import EditContext, WriteContext
from ..service.groups import group_reads
from . import cmr_graphql
from .context import GraphqlContext
from .identities import to_identity

if TYPE_CHECKING:
    from ..schema.acl_changes import GrantChange, GrantInput, RevokeChange, SetAclChange, SetGrantsChange, SubjectInput
    from ..schema.identities import IdentityInput


def to_subject(sent: SubjectInput) -> Subject:
    """For any but a group by its name, which `resolve_subject` looks up."""
    if sent.audience:
        return Subject.audience(Audience(sent.audience.value.value))
    if sent.holders:
        named = sent.holders.value
        return Subject.of_holders(Holders(named.resource.type, named.resource.id, named.action))
    if sent.group_id:
        return Subject.group(sent.group_id.value)
    return Subject.user(sent.user.value if sent.user else "")


async def resolve_subject(ctx: EditContext, sent: SubjectInput) -> Subject:
    if sent.group:
        return Subject.group(await group_reads.id_for_subject(ctx, sent.group.value.name, sent.group.value.provider_id))
    return to_subject(sent)


async def _to_grant(ctx: EditContext, sent: GrantInput) -> Grant:
    await ctx.budget.pause()
    picked = sent.condition.value if sent.condition else None
    condition = picked and condition_inputs.grant_condition(ctx, picked.name, picked.args)
    subject = await resolve_subject(ctx, sent.subject)
    return Grant(subject, tuple(sent.actions), Effect(sent.effect.value), sent.expires_at, condition)


async def _to_grants(ctx: EditContext, sent: list[GrantInput]) -> tuple[list[Grant], set[int]]:
    """With the positions of those that say whether they have a condition."""
    return [await _to_grant(ctx, one) for one in sent], {at for at, one in enumerate(sent) if one.condition}


async def make_set_acl(ctx: EditContext, sent: SetAclChange) -> str:
    grants, explicit = await _to_grants(ctx, sent.grants)
    return (await whole_acls.set_acl(ctx, to_identity(sent.identity), grants, sent.if_revision, explicit)).id


async def make_set_grants(ctx: EditContext, sent: SetGrantsChange) -> None:
    grants, explicit = await _to_grants(ctx, sent.grants)
    await whole_acls.set_grants(ctx, sent.acl_id, grants, sent.if_revision, explicit)


async def make_grant(ctx: EditContext, sent: GrantChange) -> str:
    return await grant_and_revoke.grant(ctx, to_identity(sent.identity), await _to_grant(ctx, sent.grant))


async def make_revoke(ctx: EditContext, sent: RevokeChange) -> str:
    identity, subject = to_identity(sent.identity), await resolve_subject(ctx, sent.subject)
    return await grant_and_revoke.revoke(ctx, identity, subject, sent.actions, Effect(sent.effect.value))


async def _changed_acl(
    context: GraphqlContext,
    make: Callable[[EditContext], Awaitable[str]],
    identity: IdentityInput,
    subjects: list[SubjectInput],
) -> Acl:
    async def change(ctx: WriteContext) -> Acl:
        return await acl_records.stored(ctx, await make(ctx))

    with_ids = (to_subject(one) for one in subjects if not one.group)
    return await context.write(change, lambda: prefetch.of_acls([to_identity(identity)], with_ids))


async def set_acl(context: GraphqlContext, sent: SetAclChange) -> Acl:
    subjects = [one.subject for one in sent.grants]
    return await _changed_acl(context, lambda ctx: make_set_acl(ctx, sent), sent.identity, subjects)


async def grant(context: GraphqlContext, sent: GrantChange) -> Acl:
    return await _changed_acl(context, lambda ctx: make_grant(ctx, sent), sent.identity, [sent.grant.subject])


async def revoke(context: GraphqlContext, sent: RevokeChange) -> Acl:
    return await _changed_acl(context, lambda ctx: make_revoke(ctx, sent), sent.identity, [sent.subject])


async def delete_acl(context: GraphqlContext, acl_id: str) -> Acl:
    return await context.write(lambda ctx: whole_acls.delete(ctx, acl_id))


def _identity_parts(catalog_item: object, system: object, provider: object) -> Json:
    return {"catalog_item_identity": catalog_item, "system_identity": system, "provider_identity": provider}


async def create_acl(
    context: GraphqlContext, catalog_item: object, system: object, provider: object, grants: object
) -> Acl:
    parts = _identity_parts(catalog_item, system, provider) | {"group_permissions": grants}
    return await context.write(lambda ctx: whole_acls.create_document(ctx, cmr_graphql.new_document(parts)))


async def update_acl(
    context: GraphqlContext, acl_id: str, catalog_item: object, system: object, provider: object, grants: Maybe[Any]
) -> Acl:
    parts = _identity_parts(catalog_item, system, provider) | ({"group_permissions": grants.value} if grants else {})

    async def change(ctx: WriteContext) -> Acl:
        return await whole_acls.replace_document(ctx, acl_id, await cmr_graphql.updated_document(ctx, acl_id, parts))

    return await context.write(change)
