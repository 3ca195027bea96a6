"""All the legacy APIs, and which of them a request is for."""

from .cmr.door import CmrDoor
from .door import Door
from .exchange import Exchange
from .synapse.door import AuthDoor, RepoDoor

CMR = CmrDoor()
DOORS: tuple[Door, ...] = (CMR, AuthDoor(), RepoDoor())

_BY_FIRST_SEGMENT = {mount.split("/")[1]: (door, mount) for door in DOORS for mount in door.mounts if mount}


async def choose(exchange: Exchange) -> Door:
    """Also sets the exchange's mount. What no other door's prefix claims is CMR's, which is served at the root too."""
    path = exchange.path
    if found := _BY_FIRST_SEGMENT.get(path[1:].partition("/")[0]):
        door, mount = found
        if path == mount or path.startswith(mount + "/"):
            exchange.mount = mount
            return door
    return CMR
