"""Requests at one revision share what lies behind holders subjects, and nothing else gets into it."""

from tests.harness.apis.applications import ORG, allow, defining, granting, reason, registering, revoking, simulate


def test_neither_a_write_nor_the_past_nor_a_simulation_leaves_a_check_with_another_state(server, start_server):
    server.apply(
        defining(ORG),
        *(registering(f"org:{name}") for name in ("outer", "middle", "inner")),
        granting("org:outer", allow("org:middle#member", "member")),
        granting("org:middle", allow("org:inner#member", "member")),
        granting("org:inner", allow("ana", "member")),
    )
    other, granted = start_server(), granting("org:inner", allow("ben", "member"))

    def reasons(at=None):
        return [reason(other, user, "org:outer", "member", at=at) for user in ("ana", "ben")]

    assert reasons() == ["GRANTED", "NO_GRANT"]
    server.clock.advance(seconds=1)
    then = server.clock.text()
    server.clock.advance(seconds=1)
    server.apply(revoking("org:inner", "ana"))

    for _ in range(2):  # before a check has been made at this revision, and after
        assert reasons(then) == ["GRANTED", "NO_GRANT"]
        assert simulate(other, granted)[1]["ben", "org:outer"] == ["+member"]
        assert reasons() == ["NO_GRANT", "NO_GRANT"]
