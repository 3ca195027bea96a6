"""All the legacy APIs, and which of them a request is for."""

from contextlib import suppress

from ..access.errors import Problem
from .cmr.door import CmrDoor
from .collectionspace.door import CollectionSpaceDoor
from .door import Door
from .exchange import Exchange
from .hdf.door import HdfDoor
from .kylin import KylinDoor
from .synapse.door import AuthDoor, RepoDoor

CMR = CmrDoor()
HDF = HdfDoor()
DOORS: tuple[Door, ...] = (CMR, AuthDoor(), RepoDoor(), HDF, KylinDoor(), CollectionSpaceDoor())

_BY_FIRST_SEGMENT = {mount.split("/")[1]: (door, mount) for door in DOORS for mount in door.mounts if mount}
_HDF_FIRST_SEGMENTS = {route.path.split("/")[1] for route in HDF.routes}


async def choose(exchange: Exchange) -> Door:
    """Also sets the exchange's mount. The root is CMR's, but for HDF's paths in a request that names a domain."""
    path = exchange.path
    segment = path[1:].partition("/")[0]
    if found := _BY_FIRST_SEGMENT.get(segment):
        door, mount = found
        if path == mount or path.startswith(mount + "/"):
            exchange.mount = mount
            return door
    if segment in _HDF_FIRST_SEGMENTS:
        # A bad query or a lost store is then CMR's to report.
        with suppress(Problem):
            if await HDF.claims_root(exchange):
                return HDF
    return CMR
