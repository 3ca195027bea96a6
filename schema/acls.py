"""ACLs, and the queries for them."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

import strawberry

from ..access import acl as model
from ..access import subjects, targets
from ..access.subjects import SubjectKind
from ..resolvers import acls, catalog, groups
from .catalog import CollectionList, CollectionsInput
from .common import JSON, Info, Paged, PageInput
from .conditions import GrantCondition
from .enums import Audience, Effect, IdentityType
from .groups import Group, GroupMemberList
from .identities import CatalogItemIdentity, Identity, IdentityInput, ResourceKey, identity_of

_UNTYPED = "cmr-graphql's untyped identity. It stays."


@strawberry.type(description="Whoever holds an action on a resource.")
class HoldersSubject:
    resource: ResourceKey = strawberry.field(description="Where they hold it.")
    action: str = strawberry.field(description="What they hold.")


@strawberry.type(description="Whom a grant names: a user, a group, an audience, or the holders of an action.")
class Subject:
    as_of: strawberry.Private[datetime | None]
    user: str | None = strawberry.field(description="A user name.")
    group_id: str | None = strawberry.field(description="A group's id; in CMR's ACLs it can also be a UUID.")
    audience: Audience | None = strawberry.field(description="An audience.")
    holders: HoldersSubject | None = strawberry.field(description="The holders of an action on a resource.")

    @staticmethod
    def of(info: Info, subject: subjects.Subject, as_of: datetime | None = None) -> "Subject":
        kind, name, held = subject.kind, subject.name, subject.holders
        return Subject(
            as_of=as_of,
            user=info.context.visible_name(name) if kind is SubjectKind.USER else None,
            group_id=name if kind is SubjectKind.GROUP else None,
            audience=Audience(name) if kind is SubjectKind.AUDIENCE else None,
            holders=held and HoldersSubject(resource=ResourceKey(type=held.type, id=held.id), action=held.action),
        )

    @strawberry.field(description="The group with that id or linked to that UUID, if you may read it.")
    async def group(self, info: Info) -> Group | None:
        group = await groups.group_of_grant(info.context, self.group_id, self.as_of)
        return group and Group.of(group)


@strawberry.type(description="Gives actions to a subject, or takes them away.")
class Grant:
    subject: Subject = strawberry.field(description="To whom.")
    actions: list[str] = strawberry.field(description="Which actions.")
    effect: Effect = strawberry.field(description="Allow or deny.")
    expires_at: datetime | None = strawberry.field(description="When it ends; null for never.")
    condition: GrantCondition | None = strawberry.field(description="What it depends on; null if it always applies.")

    @staticmethod
    def of(info: Info, grant: model.Grant, as_of: datetime | None) -> "Grant":
        return Grant(
            subject=Subject.of(info, grant.subject, as_of),
            actions=list(grant.actions),
            effect=Effect[grant.effect],
            expires_at=grant.expires_at,
            condition=grant.condition and GrantCondition.of(acls.condition(info.context, grant.condition)),
        )


@strawberry.type(description="A grant to a group or a user type, as cmr-graphql shows it.")
class AclGroup:
    as_of: strawberry.Private[datetime | None]
    id: str | None = strawberry.field(description="The group's id; null for a user type.")
    permissions: list[str] = strawberry.field(description="The actions allowed.")
    user_type: str | None = strawberry.field(description="`guest` or `registered`; null for a group.")

    @staticmethod
    def of(grant: model.Grant, as_of: datetime | None) -> "AclGroup":
        kind, name = grant.subject.kind, grant.subject.name
        return AclGroup(
            as_of=as_of,
            id=name if kind is SubjectKind.GROUP else None,
            user_type=name if kind is SubjectKind.AUDIENCE else None,
            permissions=list(grant.actions),
        )

    @strawberry.field(description="The group's name, if you may read it.")
    async def name(self, info: Info) -> str | None:
        group = await groups.group_of_grant(info.context, self.id, self.as_of)
        return group and group.name

    @strawberry.field(description="The group's description, if you may read it.")
    async def description(self, info: Info) -> str | None:
        group = await groups.group_of_grant(info.context, self.id, self.as_of)
        return group and group.description

    @strawberry.field(description="The group's provider, or CMR, if you may read it.")
    async def tag(self, info: Info) -> str | None:
        group = await groups.group_of_grant(info.context, self.id, self.as_of)
        return group and Group.of(group).tag

    @strawberry.field(description="The group's first 2000 members, if you may read it.")
    async def members(self, info: Info) -> GroupMemberList | None:
        group = await groups.group_of_grant(info.context, self.id, self.as_of)
        return group and GroupMemberList(rows=groups.members(info.context, group.id))


@strawberry.type(description="An ACL's allows to groups and user types.")
class AclGroupList:
    count: int = strawberry.field(description="How many there are.")
    items: list[AclGroup] = strawberry.field(description="In the ACL's order.")


@strawberry.type(description="An access control list: what is protected, and the grants on it.")
class Acl:
    acl: strawberry.Private[model.Acl]
    readable: strawberry.Private[bool]
    """False in a mutation's reply, where the caller may have the right to change it and not to read it."""
    as_of: strawberry.Private[datetime | None]
    concept_id: str = strawberry.field(description="Like ACL1200000000-CMR, for every kind of identity.")
    revision_id: int = strawberry.field(description="1 at creation, and higher after each change.")
    name: str = strawberry.field(
        description="A catalog item ACL's own name; for the others, one made from the identity."
    )
    identity_type: str = strawberry.field(description="System, Provider, Group, Catalog Item, Resource or Rule.")
    legacy_guid: str | None = strawberry.field(description="Its id in CMR's predecessor, if it had one.")
    created_at: datetime = strawberry.field(description="When it was made.")
    modified_at: datetime = strawberry.field(description="When it last changed.")

    @staticmethod
    def of(acl: model.Acl, readable: bool = True, as_of: datetime | None = None) -> "Acl":
        return Acl(
            acl=acl,
            readable=readable,
            as_of=as_of,
            concept_id=acl.id,
            revision_id=acl.revision,
            name=acl.identity.name,
            identity_type=targets.KIND_LABELS[acl.identity.kind],
            legacy_guid=acl.legacy_guid,
            created_at=acl.created_at,
            modified_at=acl.modified_at,
        )

    @strawberry.field(description="What it protects.")
    def identity(self, info: Info) -> Identity:
        return identity_of(acls.identity(info.context, self.acl))

    @strawberry.field(
        graphql_type=list[Grant],
        description="In order, without those that have expired. Empty if you may not read the ACL.",
    )
    async def grants(self, info: Info) -> Iterator[Grant]:
        # One at a time, as many long lists can be waiting for their turn at once.
        return (
            Grant.of(info, grant, self.as_of)
            for grant in await acls.grants(info.context, self.acl, self.readable, self.as_of)
        )

    @strawberry.field(
        description="Whether you have the right to change it now. For a rule, any of the rights to bind a role, to "
        "unbind one and to edit it counts."
    )
    async def can_change(self, info: Info) -> bool:
        return await acls.can_change(info.context, self.acl)

    @strawberry.field(
        description="Its URL in CMR's API; null for resource and rule ACLs, which that API does not show."
    )
    def location(self, info: Info) -> str | None:
        return acls.location(info.context, self.acl)

    @strawberry.field(description="Who made it; null for an import.")
    def created_by(self, info: Info) -> str | None:
        return self.acl.created_by and info.context.visible_name(self.acl.created_by)

    @strawberry.field(description="Who last changed it; null for an import or a guest.")
    def modified_by(self, info: Info) -> str | None:
        return self.acl.modified_by and info.context.visible_name(self.acl.modified_by)

    @strawberry.field(
        description="The collections that its filter lists, of those that you may see. Null if it lists none."
    )
    def collections(
        self,
        info: Info,
        params: Annotated[CollectionsInput | None, strawberry.argument(description="Filters and a page.")] = None,
    ) -> CollectionList | None:
        rows = catalog.collections_of_acl(info.context, self.acl, params or CollectionsInput())
        return rows and CollectionList(rows=rows)

    @strawberry.field(description="The identity, if it is a set of catalog items.")
    def catalog_item_identity(self, info: Info) -> CatalogItemIdentity | None:
        identity = acls.catalog_items(info.context, self.acl)
        return identity and CatalogItemIdentity.of(identity)

    @strawberry.field(
        description="The identity as in CMR's document, if it is a system target.", deprecation_reason=_UNTYPED
    )
    def system_identity(self) -> JSON | None:
        return JSON(acls.system_identity(self.acl))

    @strawberry.field(
        description="The identity as in CMR's document, if it is a provider target.", deprecation_reason=_UNTYPED
    )
    def provider_identity(self) -> JSON | None:
        return JSON(acls.provider_identity(self.acl))

    @strawberry.field(
        description="The grants of one of CMR's identities. Null for resource and rule ACLs: use `grants`.",
        deprecation_reason="cmr-graphql's view of grants. It stays.",
    )
    async def groups(self, info: Info) -> AclGroupList | None:
        grants = await acls.cmr_grants(info.context, self.acl, self.readable, self.as_of)
        return (
            None
            if grants is None
            else AclGroupList(count=len(grants), items=[AclGroup.of(one, self.as_of) for one in grants])
        )


@strawberry.type(description="A page of ACLs.")
class AclList(Paged):
    @strawberry.field(description="By lower-cased name, then by id.")
    async def items(self) -> list[Acl]:
        return [Acl.of(acl) for acl in await self.rows.items()]


@strawberry.input(description="Which ACLs to list, as in CMR's search. All that is given must hold.")
class AclsInput(PageInput):
    concept_id: str | None = strawberry.field(description="The ACL with this id or legacy GUID.", default=None)
    identity_type: IdentityType | None = strawberry.field(description="Only ACLs of this kind.", default=None)
    provider: str | None = strawberry.field(
        description="This provider's targets, catalog items and groups, in any case.", default=None
    )
    target: str | None = strawberry.field(
        description="A system or provider target, or GROUP_MANAGEMENT, in any case.", default=None
    )
    target_group_id: str | None = strawberry.field(description="The ACL that manages this group.", default=None)
    resource_type: str | None = strawberry.field(description="ACLs on resources of this type.", default=None)
    permitted_user: str | None = strawberry.field(
        description="ACLs that allow this user something, by name, group or audience.", default=None
    )
    permitted_group: str | None = strawberry.field(
        description="ACLs with a grant to this group id, or to `guest`, `registered` or `everyone`.", default=None
    )
    permitted_groups: list[str | None] | None = strawberry.field(
        description="The same, for any of several.", default=None
    )
    permitted_concept_id: str | None = strawberry.field(
        description="Catalog item ACLs that cover this collection or granule.", default=None
    )
    group_permission: JSON | None = strawberry.field(
        description="`{permittedGroup, permission}`, both of which one grant must have; or a list, for any.",
        default=None,
    )


@strawberry.type
class AclQueries:
    @strawberry.field(
        description="One ACL, by exactly one of the two arguments. Null if there is none, or you may not read it."
    )
    async def acl(
        self,
        info: Info,
        concept_id: Annotated[str | None, strawberry.argument(description="Its id.")] = None,
        identity: Annotated[
            IdentityInput | None,
            strawberry.argument(description="What it protects. A resource's inherited ACL is not found."),
        ] = None,
    ) -> Acl | None:
        acl = await acls.acl(info.context, concept_id, identity)
        return acl and Acl.of(acl)

    @strawberry.field(description="Searches the ACLs that you may see, of every kind of identity.")
    async def acls(
        self,
        info: Info,
        params: Annotated[AclsInput | None, strawberry.argument(description="Filters and a page.")] = None,
    ) -> AclList:
        return AclList(rows=await acls.acls(info.context, params or AclsInput()))
