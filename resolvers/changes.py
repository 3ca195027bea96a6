"""The resolver of `apply`, and the changes that it and `simulate` take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..service import changes
from ..service.acls import whole_acls
from ..service.changes import Prefetch
from ..service.context import EditContext, WriteContext
from ..service.groups import group_changes, group_reads
from ..service.groups.group_changes import GroupFields
from ..service.groups.group_reads import GroupName
from ..service.resources import resource_changes
from .acl_changes import make_grant, make_revoke, make_set_acl, make_set_grants, to_subject
from .common import Applied
from .context import GraphqlContext
from .decisions import to_check
from .identities import to_identity, to_ref
from .resource_types import make_definition
from .resources import to_registration

if TYPE_CHECKING:
    from ..schema.acl_changes import SubjectInput
    from ..schema.changes import ChangeInput, SetGroupChange
    from ..schema.decisions import CheckInput


def _add_subject(prefetch: Prefetch, sent: SubjectInput) -> None:
    if sent.group:
        prefetch.group_names.append((sent.group.value.provider_id, sent.group.value.name))
    else:
        prefetch.subjects.append(to_subject(sent))


def _subgroup_names(change: SetGroupChange) -> list[GroupName]:
    refs = change.subgroups.value if change.subgroups else None
    return [(one.provider_id, one.name) for one in refs or ()]


def _add_set_group(prefetch: Prefetch, change: SetGroupChange) -> None:
    name = (change.provider_id, change.name)
    prefetch.set_groups[name] = prefetch.set_groups.get(name) or change.member_names is not None
    if change.subgroups:
        prefetch.nested_names += [name, *_subgroup_names(change)]


async def _make_set_group(ctx: EditContext, change: SetGroupChange) -> None:
    fields = GroupFields(
        description=(change.description.value or "") if change.description else None,
        members=(change.member_names.value or ()) if change.member_names else None,
        subgroup_ids=await group_reads.ids_for_subjects(ctx, _subgroup_names(change)) if change.subgroups else None,
    )
    await group_changes.set_by_name(ctx, change.name, change.provider_id, fields, change.if_revision)


@dataclass(frozen=True, slots=True)
class SentChange:
    """One change of `apply` or `simulate`. Its input is read when its turn comes, so an error names its position."""

    sent: ChangeInput

    def add_to_prefetch(self, prefetch: Prefetch) -> None:
        sent = self.sent
        if sent.set_acl:
            prefetch.identities.append(to_identity(sent.set_acl.value.identity))
            for one in sent.set_acl.value.grants:
                _add_subject(prefetch, one.subject)
        elif sent.set_grants:
            prefetch.acl_ids.append(sent.set_grants.value.acl_id)
            for one in sent.set_grants.value.grants:
                _add_subject(prefetch, one.subject)
        elif sent.grant:
            prefetch.identities.append(to_identity(sent.grant.value.identity))
            _add_subject(prefetch, sent.grant.value.grant.subject)
        elif sent.revoke:
            prefetch.identities.append(to_identity(sent.revoke.value.identity))
            _add_subject(prefetch, sent.revoke.value.subject)
        elif members := sent.add_members or sent.remove_members:
            prefetch.members.setdefault(members.value.group_id, []).extend(members.value.users)
        elif nested := sent.add_subgroups or sent.remove_subgroups:
            prefetch.nested_ids += [nested.value.group_id, *nested.value.subgroup_ids]
        elif sent.set_group:
            _add_set_group(prefetch, sent.set_group.value)
        elif sent.delete_acl:
            prefetch.acl_ids.append(sent.delete_acl.value)
        elif sent.delete_group:
            prefetch.members.setdefault(sent.delete_group.value, [])
        elif sent.register_resource:
            prefetch.registrations.append(to_registration(sent.register_resource.value))
        elif sent.unregister_resource:
            prefetch.removals.append(to_ref(sent.unregister_resource.value))

    async def make(self, ctx: EditContext) -> None:
        sent = self.sent
        if sent.set_acl:
            await make_set_acl(ctx, sent.set_acl.value)
        elif sent.set_grants:
            await make_set_grants(ctx, sent.set_grants.value)
        elif sent.grant:
            await make_grant(ctx, sent.grant.value)
        elif sent.revoke:
            await make_revoke(ctx, sent.revoke.value)
        elif members := sent.add_members or sent.remove_members:
            listed = members.value
            add, remove = (listed.users, ()) if sent.add_members else ((), listed.users)
            await group_changes.change_members(ctx, listed.group_id, add, remove, listed.if_revision)
        elif subgroups := sent.add_subgroups or sent.remove_subgroups:
            nested = subgroups.value
            add, remove = (nested.subgroup_ids, ()) if sent.add_subgroups else ((), nested.subgroup_ids)
            await group_changes.change_subgroups(ctx, nested.group_id, add, remove, nested.if_revision)
        elif sent.set_group:
            await _make_set_group(ctx, sent.set_group.value)
        elif sent.delete_acl:
            await whole_acls.delete(ctx, sent.delete_acl.value)
        elif sent.define_resource_type:
            await make_definition(ctx, sent.define_resource_type.value)
        elif sent.register_resource:
            await resource_changes.register(ctx, [to_registration(sent.register_resource.value)])
        elif sent.unregister_resource:
            await resource_changes.unregister(ctx, [to_ref(sent.unregister_resource.value)])
        else:
            await group_changes.delete(ctx, sent.delete_group.value if sent.delete_group else "")


async def apply(context: GraphqlContext, sent: list[ChangeInput], require: list[CheckInput] | None) -> Applied:
    batch = [SentChange(one) for one in sent]

    async def change(ctx: WriteContext) -> Applied:
        await changes.apply(ctx, batch, [to_check(one) for one in require or ()])
        return Applied(ctx.revision, len(sent))

    return await context.write(change, lambda: changes.keys_to_prefetch(batch))
