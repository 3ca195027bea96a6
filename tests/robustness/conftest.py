import logging

import pytest

from tests.accounts.issuer import Issuer
from tests.robustness.scene import set_scene


@pytest.fixture(autouse=True)
def _nothing_is_logged_as_an_error(caplog):
    yield
    errors = [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]
    assert {f"{record.getMessage()} {record.exc_info and record.exc_info[1]!r}"[:300] for record in errors} == set()


@pytest.fixture
def staged(start_server):
    """Starts a server with the scene in it, and answers both."""
    with Issuer() as issuer:

        def start(**settings):
            server = start_server(**issuer.settings, oidc_adopt_accounts=True, max_attempts=10**6, **settings)
            scene = set_scene(server)
            scene.jwt_of = issuer.jwt
            return server, scene

        yield start
