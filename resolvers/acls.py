"""The resolvers that read ACLs."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from ..access.acl import Acl, Grant
from ..access.cmr.documents import write_identity
from ..access.conditions.values import GrantCondition
from ..access.errors import Invalid
from ..access.formats.json_values import Json
from ..access.search import AclQuery, Match
from ..access.targets import CMR_KINDS, CatalogItems, Identity, IdentityKind, ProviderTarget, ResourceRef, SystemTarget
from ..service.acls import acl_reads
from ..service.budget import GRANT_HANDLED
from . import cmr_graphql
from .cmr_graphql import present
from .context import GraphqlContext
from .identities import to_identity
from .loaders.acls import (
    AclByIdentityLoader,
    AclByIdLoader,
    AclCountByGroupLoader,
    AclsByGroupLoader,
    AclsByResourceLoader,
    InheritsAclLoader,
    MayChangeAclLoader,
    MayChangeResourceAclLoader,
    MayReadAclLoader,
)
from .pagination import Listing, listing_of, page_request_of

if TYPE_CHECKING:
    from ..schema.acls import AclsInput
    from ..schema.groups import GroupAclsInput
    from ..schema.identities import IdentityInput


async def acl(context: GraphqlContext, concept_id: str | None, identity: IdentityInput | None) -> Acl | None:
    if identity and concept_id is None:
        return await acl_of_identity(context, to_identity(identity))
    if concept_id is not None and not identity:
        return await context.loader(AclByIdLoader).load(concept_id)
    raise Invalid("Give exactly one of conceptId and identity.")


async def acl_of_identity(context: GraphqlContext, identity: Identity) -> Acl | None:
    return await context.loader(AclByIdentityLoader).load(identity)


async def acls_of_resource(context: GraphqlContext, ref: ResourceRef) -> list[Acl]:
    return await context.loader(AclsByResourceLoader).load(ref)


async def inherits_acl(context: GraphqlContext, ref: ResourceRef) -> bool:
    return await context.loader(InheritsAclLoader).load(ref)


async def can_change(context: GraphqlContext, acl: Acl) -> bool:
    return await context.loader(MayChangeAclLoader).load(acl.id)


async def can_change_acl_of(context: GraphqlContext, ref: ResourceRef) -> bool:
    return await context.loader(MayChangeResourceAclLoader).load(ref)


async def acls(context: GraphqlContext, params: AclsInput) -> Listing[Acl]:
    permitted = present([params.permitted_group, *present(params.permitted_groups)])
    query = AclQuery(
        kinds=[IdentityKind(params.identity_type.value)] if params.identity_type else (),
        ids=present([params.concept_id]),
        provider=Match((params.provider,)) if params.provider else None,
        targets=present([params.target]),
        target_group_ids=present([params.target_group_id]),
        resource_type=params.resource_type,
        permitted_group=Match(permitted) if permitted else None,
        entries=cmr_graphql.entry_matches(params.group_permission) if params.group_permission else (),
        permitted_user=params.permitted_user or None,
        permitted_concept_id=params.permitted_concept_id or None,
    )
    return listing_of(await acl_reads.search(await context.read_context(), query), page_request_of(params))


def acls_of_group(context: GraphqlContext, group_id: str, params: GroupAclsInput) -> Listing[Acl]:
    page_request, kind = (
        page_request_of(params),
        IdentityKind(params.identity_type.value) if params.identity_type else None,
    )
    return Listing(
        lambda: context.loader(AclsByGroupLoader, page_request, kind).load_page(group_id),
        lambda: context.loader(AclCountByGroupLoader, kind).load(group_id),
    )


async def grants(context: GraphqlContext, acl: Acl, known_readable: bool, as_of: datetime | None) -> Sequence[Grant]:
    """The live ones, or none if the caller may not read the ACL."""
    if not (known_readable or await context.loader(MayReadAclLoader).load(acl)):
        return ()
    now = as_of or (await context.read_context()).now
    await context.budget.work(GRANT_HANDLED * len(acl.grants))
    return acl.live_grants(now)


async def cmr_grants(
    context: GraphqlContext, acl: Acl, known_readable: bool, as_of: datetime | None
) -> Sequence[Grant] | None:
    """None for an ACL that CMR does not have."""
    return await grants(context, acl, known_readable, as_of) if acl.identity.kind in CMR_KINDS else None


def condition(context: GraphqlContext, picked: GrantCondition) -> GrantCondition:
    """The request pays for showing its arguments."""
    context.budget.spend(picked.args.size)
    return picked


def identity(context: GraphqlContext, acl: Acl) -> Identity:
    """The request pays for showing its list of collections."""
    if isinstance(acl.identity, CatalogItems) and acl.identity.collection_filter:
        context.budget.spend(len(acl.identity.collection_filter.listed))
    return acl.identity


def catalog_items(context: GraphqlContext, acl: Acl) -> CatalogItems | None:
    return found if isinstance(found := identity(context, acl), CatalogItems) else None


def system_identity(acl: Acl) -> Json | None:
    return write_identity(acl.identity)["system_identity"] if isinstance(acl.identity, SystemTarget) else None


def provider_identity(acl: Acl) -> Json | None:
    return write_identity(acl.identity)["provider_identity"] if isinstance(acl.identity, ProviderTarget) else None


def location(context: GraphqlContext, acl: Acl) -> str | None:
    return f"{context.base_url()}/acls/{acl.id}" if acl.identity.kind in CMR_KINDS else None
