"""The ACL that decides for a resource under NEAREST inheritance, and the resource that holds it."""

from ..access.acl import Acl
from ..access.errors import NotFound
from ..access.names import quoted
from ..access.targets import Resource, ResourceRef
from ..db import resources
from . import rights
from .gateway import Read
from .verdicts import protections


async def find(call: Read, ref: ResourceRef, action: str) -> tuple[Resource, Resource | None, Acl | None]:
    """The resource, its benefactor and that one's ACL, if the caller may do `action` to the resource's ACL."""
    (protection,) = await protections(call.data, [ref])
    if protection is None or protection.resource is None:
        raise NotFound(f"There is no {ref.type} {quoted(ref.id)}.")
    await rights.require_on_acl(call, protection.resource.ref, action)
    acl = next(iter(protection.acls(call.now)), None)
    return protection.resource, acl and await call.data.one(resources.BY_SLOT, acl.identity.slot), acl
