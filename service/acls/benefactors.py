"""The ACL that decides for a resource under NEAREST inheritance, and the resource that holds it."""

from collections.abc import Sequence
from datetime import datetime

from ...access import edits
from ...access.acl import Acl, Grant
from ...access.errors import NotFound, Stale
from ...access.formats.names import quoted
from ...access.targets import Resource, ResourceRef
from ...db.queries.resources import resources
from ..authorization import rights
from ..authorization.verdicts import load_target_acls
from ..context import EditContext, ReadContext
from . import expiry_guards, whole_acls


async def find(ctx: ReadContext, ref: ResourceRef, action: str) -> tuple[Resource, Resource | None, Acl | None]:
    """The resource, its benefactor and that one's ACL, if the caller may do `action` to the resource's ACL."""
    (target_acls,) = await load_target_acls(ctx.db, [ref])
    if target_acls is None or target_acls.resource is None:
        raise NotFound(f"There is no {ref.type} {quoted(ref.id)}.")
    await rights.require_on_acl(ctx, target_acls.resource.ref, action)
    acl = next(iter(target_acls.acls(ctx.now)), None)
    return target_acls.resource, acl and await ctx.db.one(resources.BY_ACL_KEY, acl.identity.acl_key), acl


def etag_of(acl: Acl, now: datetime) -> str:
    """It moves with each change, and with each expiry, which changes what a read shows as much."""
    expired = len(acl.expired_grants(now))
    return f"{acl.revision - 1}-{expired}" if expired else str(acl.revision - 1)


async def write(
    ctx: EditContext,
    resource: Resource,
    read: Acl | None,
    grants: Sequence[Grant],
    etag: str | None,
    is_of_other_acl: bool,
) -> Acl:
    """Sets a resource's own ACL for a caller who cannot see expiries. `read` is the ACL that decides for it now.

    Clients stop a resource from inheriting by sending back what they read, so expiries carry over from that too.
    Each new ACL starts at the same etag, so a copy of one that was deleted can have the current one.
    """
    is_current = read is None or etag in (None, etag_of(read, ctx.now))
    named = [grant.subject for grant in grants]
    may_be_old = is_of_other_acl or not is_current
    expired = await expiry_guards.ever_expired(ctx, resource.ref, read, named) if may_be_old else ()
    known = edits.expiries(read.live_grants(ctx.now) if read else ())
    acl = await whole_acls.set_acl(ctx, resource.ref, edits.keeping_expiry(known, grants))
    # Last, because a bad body is refused as such whatever its etag. Raising here rolls the change back.
    if read and read.node == resource.node and not is_current:
        raise Stale(f"The ACL has changed: its etag is {etag_of(read, ctx.now)}, not {quoted(etag)}.")
    expiry_guards.refuse_revival(expired, "read the ACL again and send its etag", Stale)
    return acl
