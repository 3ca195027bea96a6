"""Run in the clients' environment: uses synapseclient against the given server, and prints what it saw as JSON."""

import json
import sys
from pathlib import Path

import synapseclient
from synapseclient.core.exceptions import SynapseError

url, name, password, session, api_token = sys.argv[1:]


def client(*pair, **token):
    synapse = synapseclient.Synapse(
        repoEndpoint=f"{url}/repo/v1",
        authEndpoint=f"{url}/auth/v1",
        fileHandleEndpoint=f"{url}/file/v1",
        portalEndpoint=f"{url}/",
        skip_checks=True,
        configPath=str(Path("no-config").absolute()),
        cache_root_dir=str(Path("cache").absolute()),
    )
    synapse.login(*pair, **token, silent=True)
    return synapse


def refusal(work):
    try:
        work()
    except SynapseError as error:
        return error.response.status_code if getattr(error, "response", None) is not None else type(error).__name__
    return None


ines = client(name, password)
seen = {
    "logins": [
        one.getUserProfile()["userName"] for one in (ines, client(sessionToken=session), client(authToken=api_token))
    ],
    "wrong password": refusal(lambda: client(name, "not it")),
    "profile": ines.getUserProfile("omar")["displayName"],
    "inherited": sorted(ines.getPermissions("syn11", name)),
    "before": ines.getPermissions("syn11", "omar"),
}
ines.setPermissions("syn11", "omar", ["READ", "UPDATE"], warn_if_inherits=False)
ines.setPermissions("syn11", "Divers", ["DELETE"])
ines.setPermissions("syn10")
seen["after"] = sorted(ines.getPermissions("syn11", "omar"))
seen["public"] = sorted(ines.getPermissions("syn10"))
seen["lockout"] = refusal(lambda: ines.setPermissions("syn11", name, ["READ"]))
seen["another's"] = refusal(lambda: ines.getPermissions("syn20"))
ines.invalidateAPIKey()
seen["void key"] = refusal(lambda: ines.restGET("/userProfile"))
print(json.dumps(seen))
