"""Copies of a store: between the databases, while it is written to, and from earlier versions."""

import asyncio
import shutil
import stat
import subprocess

import pytest

from grantgraph.access.errors import Conflict, Invalid
from grantgraph.cli.export.file_format import write_export
from grantgraph.db import migrate
from grantgraph.db.core.engine import Database
from grantgraph.db.tables import METADATA
from grantgraph.db.transfer import backup
from tests.fixtures.sample_store import BUDGET, CREW, assert_answers, fill
from tests.harness.exports import OLDEST, SAVED, export, known_of, restore, tables_of
from tests.harness.processes import COMMAND, Processes
from tests.harness.servers import Server
from tests.harness.stores import run_sql

EVERYTHING = """{
    history(params: {limit: 100}) { count items { revision at actor via kind objectType objectId before after } }
    acls { items { conceptId revisionId name modifiedAt grants {
        subject { user groupId audience holders { resource { type id } action } }
        actions effect condition { name args } } } }
    groups { items { id revisionId name members { items { id } } subgroups { items { id } } } }
    users { items { name displayName isAdmin tokens { id label createdAt } } }
    collections { items { conceptId entryTitle accessValue } } }"""
LATER_MIGRATION = """
from alembic import op

revision, down_revision = "9000", "{previous}"

def upgrade():
    op.execute("ALTER TABLE access_group ADD COLUMN shouted TEXT")
    op.execute("UPDATE access_group SET shouted = upper(name)")
"""


def test_a_store_moves_to_postgresql_and_back_with_equal_answers(postgres, tmp_path, monkeypatch):
    monkeypatch.setattr(backup, "_ROWS_PER_PAGE", 2)
    first, last = ({"GRANTGRAPH_DATA_DIR": tmp_path / name} for name in ("first", "last"))
    with Server(first) as server:
        known = fill(server)
        answers = server.graphql(EVERYTHING)
        rows = tables_of(export(first, tmp_path / "first.jsonl"))
    assert {name for name in rows if rows[name]} == METADATA.tables.keys() - {"commit_log", "attempt"}
    for name in rows:
        assert run_sql(first, f"SELECT count(*) FROM {name}") == [(len(rows[name]),)], name
    with postgres.database() as url:
        middle = {"GRANTGRAPH_DATA_DIR": tmp_path, "GRANTGRAPH_DATABASE_URL": url}
        restore(middle, tmp_path / "first.jsonl")
        restore(last, export(middle, tmp_path / "middle.jsonl.gz"))
        assert tables_of(tmp_path / "middle.jsonl.gz") == tables_of(export(last, tmp_path / "last.jsonl")) == rows
        for env in (middle, last):
            with Server(env) as server:
                assert server.graphql(EVERYTHING) == answers
                assert_answers(server, known)


def test_an_export_is_of_one_revision_and_holds_up_no_writer(server, store_env, tmp_path):
    fill(server)
    before = tables_of(export(store_env, tmp_path / "before.jsonl"))
    joined = []

    async def export_between_writes(file):
        def write(data):
            joined.append(f"diver{len(joined)}")
            server.apply({"addMembers": {"groupId": CREW, "users": joined[-1:]}})
            file.write(data)

        database = Database(server.settings.store_options())
        async with backup.snapshot(database) as pages:
            await write_export(write, migrate.FORMAT, pages)
        await database.close()

    with (tmp_path / "during.jsonl").open("wb") as file:
        asyncio.run(export_between_writes(file))
    assert len(joined) > len(before)
    assert server.allowed(joined[-1], BUDGET, "view")
    assert tables_of(tmp_path / "during.jsonl") == before


@pytest.mark.unmigrated
@pytest.mark.slow
def test_the_commands_restore_under_a_gateway_that_was_only_started(processes, store_env, tmp_path):
    served = processes.serve(GRANTGRAPH_ADMIN_TOKEN=None)
    first_token = next(word for word in served.output().split() if word.startswith("gg_"))
    known = known_of(OLDEST)
    assert [served.refusal("{ me { name } }", one) for one in (first_token, known["token"])] == [
        None,
        "UNAUTHENTICATED",
    ]
    piped = ["sh", "-c", 'cat "$1" | "$0" import /dev/stdin && umask 0 && "$0" export - > "$2"']
    done = subprocess.run(
        [*piped, COMMAND, OLDEST / "export.jsonl", tmp_path / "copy"],
        env={"PATH": "/usr/bin:/bin", **store_env},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout[:8], done.stderr[:8]) == (0, "Restored", "Exported"), done.stderr
    assert [served.refusal("{ me { name } }", one) for one in (first_token, known["token"])] == [
        "UNAUTHENTICATED",
        None,
    ]
    assert stat.S_IMODE((tmp_path / "copy").stat().st_mode) == 0o600
    assert tables_of(tmp_path / "copy") == tables_of(export(store_env, tmp_path / "again"))


def test_a_store_with_one_write_of_its_own_is_not_restored_into(server, store_env, tmp_path):
    server.providers("POLAR")
    before = export(store_env, tmp_path / "before").read_bytes()
    with pytest.raises(Conflict, match="not empty"):
        restore(store_env, OLDEST / "export.jsonl")
    assert export(store_env, tmp_path / "after").read_bytes() == before


@pytest.mark.slow
def test_an_export_is_not_mixed_with_pages(tmp_path):
    (tmp_path / "page.json").write_text('{"hits": 0, "items": []}')
    with Processes({"GRANTGRAPH_DATA_DIR": tmp_path / "data"}) as processes:
        done = processes.run("import", tmp_path / "page.json", OLDEST / "export.jsonl")
    assert (done.returncode, "Import it alone" in done.stderr, (tmp_path / "data").exists()) == (2, True, False)


@pytest.mark.parametrize("saved", SAVED, ids=lambda folder: folder.name)
def test_a_saved_export_opens(saved, server, store_env):
    assert server.decide("ines", BUDGET, "edit") == "UNKNOWN_TARGET"
    restore(store_env, saved / "export.jsonl")
    assert_answers(server, known_of(saved))


@pytest.mark.parametrize("saved", SAVED, ids=lambda folder: folder.name)
def test_a_saved_sqlite_file_opens(saved, tmp_path):
    shutil.copy(saved / "grantgraph.db", tmp_path)
    with Server({"GRANTGRAPH_DATA_DIR": tmp_path}) as server:
        assert_answers(server, known_of(saved))


@pytest.mark.unmigrated
def test_a_later_version_migrates_the_rows_of_an_export(store_env, start_server, tmp_path, monkeypatch):
    scripts = shutil.copytree(migrate.SCRIPTS, tmp_path / "migrations")
    (scripts / "versions" / "v9000_later.py").write_text(LATER_MIGRATION.format(previous=migrate.FORMAT))
    monkeypatch.setattr(migrate, "SCRIPTS", scripts)
    monkeypatch.setattr(migrate, "FORMAT", "9000")
    server = start_server()
    run_sql(store_env, "CREATE TABLE neighbour AS SELECT 7 AS number")
    (tmp_path / "cut").write_bytes((OLDEST / "export.jsonl").read_bytes()[:-200])
    with pytest.raises(Invalid, match="cut off"):
        restore(store_env, tmp_path / "cut")
    assert run_sql(store_env, "SELECT version_num, key FROM grantgraph_version, account") == [("9000", "admin")]
    restore(store_env, OLDEST / "export.jsonl")
    found = run_sql(store_env, "SELECT version_num, shouted, number FROM grantgraph_version, access_group, neighbour")
    assert found == [("9000", "CREW", 7)]
    assert_answers(server, known_of(OLDEST))
