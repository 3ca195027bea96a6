"""Signing in at the three APIs that take HTTP Basic."""

import base64

import pytest

from tests.harness.apis.hdf import DOMAIN, hdf_domain
from tests.harness.apis.kylin import PROJECT
from tests.harness.client import ADMIN, bearer, grant, password_of, resource
from tests.harness.peers.oidc_issuer import Issuer

HDF = f"/hdf/acls?domain={DOMAIN}"
PATHS = [HDF, PROJECT + "fares", "/cspace-services/accounts/0/accountperms"]
UPDATE = "mutation($u: UserInput!) { updateUser(user: $u) { name } }"


def statuses(server, **how):
    return [server.http.get(path, **how).status_code for path in PATHS]


def create_data(server):
    server.user("ines", with_password=True, acceptedTerms=False)
    hdf_domain(server)
    server.resources({"type": "KYLIN_PROJECT", "id": "fares", "owner": "ines"})


def test_basic_costs_one_hash_until_the_password_changes(server):
    create_data(server)
    passwords, pair = server.gateway.passwords, ("INES", password_of("ines"))
    before = passwords.hashes_worked
    for at in range(5):
        assert statuses(server, auth=pair) == [200] * 3
        server.group(f"unrelated {at}")
    assert passwords.hashes_worked == before + 1

    assert statuses(server, auth=("ines", "a wrong guess")) == [401] * 3
    server.graphql(UPDATE, u={"name": "ines", "password": "new: pässword"})
    assert statuses(server, auth=pair) == [401] * 3
    assert statuses(server, auth=("ines", "new: pässword")) == [200] * 3
    server.graphql(UPDATE, u={"name": "ines", "disabled": True})
    assert statuses(server, auth=("ines", "new: pässword")) == [401] * 3


def test_bad_credentials_never_fall_back_to_the_guest(server):
    create_data(server)
    server.set_acl(resource("HDF_DOMAIN", DOMAIN), grant("EVERYONE", "read_acl"))
    assert statuses(server) == [200, 401, 401]

    def basic(text):
        return "Basic " + base64.b64encode(text).decode()

    for value in ("Basic", "Basic !!!", basic(b"ines"), basic(b"in\x00es:x")):
        assert statuses(server, headers={"Authorization": value}) == [400, 401, 401], value
    for value in (basic(b"nobody:secret"), basic(b"admin:"), basic(b":"), "Bearer void", "Digest x"):
        assert statuses(server, headers={"Authorization": value}) == [401] * 3, value


@pytest.mark.slow
def test_an_api_key_in_the_query_signs_nobody_in_and_is_not_logged(processes):
    server = processes.serve()
    hdf_domain(server, owner=None)
    assert server.http.get(f"{HDF}&api_key={ADMIN}").status_code == 401
    server.process.terminate()
    server.process.wait(30)
    assert server.output()
    assert ADMIN not in server.output()


def test_a_jwt_signs_in_as_its_own_account_and_one_for_another_audience_does_not(start_server):
    with Issuer() as issuer:
        server = start_server(**issuer.settings)
        headers = bearer(issuer.jwt("ines"))
        assert server.field("{ me { name } }", issuer.jwt("ines")) == {"name": "ines"}
        hdf_domain(server)
        server.resources({"type": "KYLIN_PROJECT", "id": "fares", "owner": "ines"})
        assert statuses(server, headers=headers) == [200] * 3
        assert statuses(server, headers=bearer(issuer.jwt("omar")))[:2] == [403] * 2
        assert statuses(server, headers=bearer(issuer.jwt("ines", aud="other"))) == [401] * 3
