import pytest

from tests.harness.peers.oidc_issuer import Issuer


@pytest.fixture
def issuer():
    with Issuer() as running:
        yield running
