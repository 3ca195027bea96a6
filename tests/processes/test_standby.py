"""A streaming standby whose replay is paused: it still holds a grant that the primary has taken away."""

import pytest

from grantgraph.access.errors import Unavailable
from tests.harness.client import ADMIN, bearer, grant
from tests.harness.peers.pgbouncer import pgbouncer
from tests.harness.postgres import Postgres, free_port, sql
from tests.harness.processes import Processes
from tests.harness.servers import Server
from tests.processes.helpers import HISTORY, TOKEN, URL, create_group, group_names, leaving, post, wait_until

pytestmark = pytest.mark.slow

STANDBY = "GRANTGRAPH_DATABASE_URL leads to a standby"
READ_ONLY = "ALTER DATABASE postgres SET default_transaction_read_only = on"


@pytest.fixture
def primary():
    with Postgres() as running:
        yield running


@pytest.fixture
def serving(tmp_path):
    return lambda url, **settings: Server({"GRANTGRAPH_DATA_DIR": tmp_path, URL: url}, **settings)


@pytest.fixture
def standby(primary, serving):
    with serving(primary.url()) as writer:
        crew = writer.group("Crew", ["ana", "ben"])
        writer.set_acl(TOKEN, grant(crew, "read"))
        with Postgres(standby_of=primary) as running:
            pause(running)
            writer.apply(leaving(crew, "ana"))
            ((written,),) = sql(primary.url(), "SELECT pg_current_wal_flush_lsn()::text")
            wait_until(lambda: sql(running.url(), f"SELECT WHERE pg_last_wal_receive_lsn() >= '{written}'"))
            assert revision(running) < revision(primary)
            yield running


def pause(standby):
    sql(standby.url(), "SELECT pg_wal_replay_pause()")
    wait_until(lambda: sql(standby.url(), "SELECT WHERE pg_get_wal_replay_pause_state() = 'paused'"))


def revision(server):
    return sql(server.url(), "SELECT revision FROM head")[0][0]


def url_of(*servers, options=""):
    hosts = ",".join(f"127.0.0.1:{server.port}" for server in servers)
    return f"postgresql://postgres:hush-hush@{hosts}/postgres{options}"


def require_the_truth(gateway):
    assert [gateway.allowed(user, TOKEN, "read") for user in ("ana", "ben")] == [False, True]


def require_recovery(gateway):
    wait_until(lambda: gateway.http.get("/health").is_success, 20)
    require_the_truth(gateway)
    gateway.group("After")
    assert group_names(gateway) == ["After", "Crew"]


def ask_about(gateway, user):
    return gateway.http.get(f"/permissions?user_id={user}&system_object=TOKEN", headers=bearer(ADMIN))


def require_503(gateway, cause):
    replies = [ask_about(gateway, user) for user in ("ben", "ana")]
    replies += [gateway.http.get("/health"), post(gateway, HISTORY), post(gateway, create_group("Refused"))]
    for reply in replies:
        assert (reply.status_code, cause in reply.text, "hush" in reply.text) == (503, True, False), reply.text


def test_with_only_a_standby_no_command_runs(primary, standby, tmp_path):
    copy, stale_copy, acls = tmp_path / "copy.jsonl", tmp_path / "stale.jsonl", tmp_path / "acls.json"
    acls.write_text('{"items": []}')
    with Processes({"GRANTGRAPH_DATA_DIR": tmp_path, URL: url_of(standby)}) as processes:
        assert processes.run("export", copy, **{URL: url_of(standby, primary)}).returncode == 0
        commands = [("export", stale_copy), ("import", copy), ("import", acls), ("token", "admin")]
        ends = [(done.returncode, done.stdout + done.stderr) for done in (processes.run(*one) for one in commands)]
        start = processes.start(**{URL: url_of(standby, options="?target_session_attrs=standby")})
        ends.append((start.process.wait(30), start.output()))

    for status, output in ends:
        assert (status, "hush" in output, "Traceback" in output) == (2, False, False), output
        assert output.splitlines()[-1].startswith(f"grantgraph: The store is unavailable: {STANDBY}")
    assert not stale_copy.exists()


def test_of_several_hosts_the_primary_is_used_whatever_the_url_asks_for(primary, standby, serving, monkeypatch):
    urls = [url_of(primary, standby), url_of(standby, primary)]
    for asked in "any", "standby", "prefer-standby", "read-only", "read-write":
        urls.append(url_of(standby, primary, options=f"?target_session_attrs={asked}"))
    urls.append(f"postgresql://postgres@/postgres?host=127.0.0.1,127.0.0.1&port={standby.port},{primary.port}")
    urls.append(url_of(standby, primary).replace("@", f"@127.0.0.1:{free_port()},"))
    monkeypatch.setenv("PGTARGETSESSIONATTRS", "standby")

    for url in urls:
        with serving(url) as gateway:
            require_the_truth(gateway)


def test_a_silent_standby_does_not_hide_the_primary_after_it(primary, standby, serving):
    with standby.frozen(), serving(url_of(standby, primary), database_timeout_seconds=2) as gateway:
        require_the_truth(gateway)


@pytest.mark.parametrize("order", [list, reversed])
def test_while_the_primary_is_down_the_answer_is_503(primary, standby, serving, order):
    with serving(url_of(*order([primary, standby]))) as gateway:
        require_the_truth(gateway)
        with primary.stopped():
            require_503(gateway, "Connection refused")
        require_recovery(gateway)


def test_a_promoted_standby_takes_over_and_keeps_the_gateway_when_the_old_primary_returns(primary, standby, serving):
    with serving(url_of(primary, standby)) as gateway:
        require_the_truth(gateway)
        with primary.stopped():
            standby.promote()
            require_recovery(gateway)

        others = "FROM pg_stat_activity WHERE application_name = 'grantgraph'"
        assert sql(standby.url(), f"SELECT pg_terminate_backend(pid, 5000) {others}")
        assert group_names(gateway) == ["After", "Crew"]


def test_a_primary_that_restarts_as_a_standby_is_not_read_until_it_is_promoted(primary, serving):
    with serving(url_of(primary)) as gateway:
        gateway.set_acl(TOKEN, grant(gateway.group("Crew", ["ben"]), "read"))
        require_the_truth(gateway)
        primary.restart_as_standby()
        require_503(gateway, STANDBY)
        primary.promote()
        require_recovery(gateway)


def test_a_read_only_primary_is_read_and_not_written(primary, standby, serving):
    sql(primary.url(), READ_ONLY)
    with serving(url_of(standby, primary)) as gateway:
        require_the_truth(gateway)
        assert post(gateway, create_group("Refused")).status_code == 503
        assert group_names(gateway) == ["Crew"]


def test_a_url_that_asks_for_read_write_passes_over_a_former_primary_made_read_only(primary, standby, serving):
    standby.promote()
    sql(primary.url(), READ_ONLY)
    with serving(url_of(primary, standby, options="?target_session_attrs=read-write")) as gateway:
        require_recovery(gateway)


async def begin(gateway, write):
    await (await gateway.gateway.store.database.begin(write)).close()


@pytest.mark.pgbouncer
@pytest.mark.parametrize("first", ["level", "ahead", "a read", "a write"])
def test_a_pgbouncer_that_is_turned_to_a_standby_is_noticed_on_open_connections(primary, standby, serving, first):
    """The first to meet the standby is the head read, with the standby level with the cache or ahead of it, or else a
    transaction whose request read the head just before the turn."""
    sql(standby.url(), "SELECT pg_wal_replay_resume()")
    with pgbouncer(primary.url()) as bouncer, serving(bouncer.url) as gateway, serving(primary.url()) as writer:
        assert gateway.allowed("ben", TOKEN, "read")
        if first == "ahead":
            writer.providers("LATER")
        wait_until(lambda: revision(standby) == revision(primary))
        pause(standby)
        writer.set_acl(TOKEN, grant(writer.group("Nobody"), "read"))

        bouncer.lead_to(standby.url())
        if first in ("a read", "a write"):
            with pytest.raises(Unavailable, match=STANDBY):
                gateway.run(begin(gateway, write=first == "a write"))
        require_503(gateway, STANDBY)

        bouncer.lead_to(primary.url())
        assert not gateway.allowed("ben", TOKEN, "read")


@pytest.mark.pgbouncer
def test_behind_pgbouncers_the_primary_is_found_before_and_after_a_promotion(primary, standby, serving):
    with pgbouncer(primary.url()) as old, pgbouncer(standby.url()) as new:
        url = old.url.replace("@", f"@127.0.0.1:{new.port},")
        with serving(url) as gateway:
            require_the_truth(gateway)
            primary.restart_as_standby()
            wait_until(lambda: STANDBY in gateway.http.get("/health").text, 20)
            require_503(gateway, STANDBY)
            standby.promote()
            require_recovery(gateway)
