import pytest

from tests.cmr.calls import Cmr


@pytest.fixture
def cmr(server):
    server.providers("LARC", "ORNL")
    return Cmr(server)
