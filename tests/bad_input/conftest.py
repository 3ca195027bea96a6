import pytest

from tests.bad_input.sample_data import create_sample_data
from tests.harness.peers.oidc_issuer import Issuer


@pytest.fixture(autouse=True)
def _in_every_test(no_errors_logged):
    pass


@pytest.fixture
def start_with_sample_data(start_server):
    """Starts a server with the sample data in it, and answers the server and the data's ids."""
    with Issuer() as issuer:

        def start(**settings):
            server = start_server(**issuer.settings, oidc_adopt_accounts=True, max_attempts=10**6, **settings)
            sample = create_sample_data(server)
            sample.jwt_of = issuer.jwt
            return server, sample

        yield start
