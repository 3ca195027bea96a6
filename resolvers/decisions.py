"""Decisions as a caller may see them."""

from collections.abc import Sequence

from ..access.acl import Evidence
from ..access.evaluator import Decision
from ..access.targets import ResourceRef
from ..service import rights
from ..service.gateway import Read
from ..service.verdicts import verdicts


class Explained:
    """A decision as a dataloader's key: compared by identity, since hashing its ACLs would be slow."""

    def __init__(self, decision: Decision) -> None:
        self.decision = decision


async def readable_evidence(call: Read, keys: Sequence[Explained]) -> list[list[Evidence]]:
    acls = {found.acl.id: found.acl for key in keys for found in key.decision.evidence}
    readable = dict(zip(acls, await rights.may_read_acls(call, list(acls.values())), strict=True))
    return [[found for found in key.decision.evidence if readable[found.acl.id]] for key in keys]


async def own_actions(call: Read, refs: Sequence[ResourceRef]) -> list[list[str]]:
    return [verdict.actions for verdict in await verdicts(call.data, call.me, refs, call.now)]
