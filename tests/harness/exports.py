"""Exporting and restoring in the test's own process."""

import asyncio
import hashlib
import json
from pathlib import Path

from grantgraph.cli.export.copying import export_store, restore_store
from grantgraph.cli.importing.files import is_export, open_file
from tests.harness.servers import settings_of

SAVED = sorted((Path(__file__).parents[1] / "fixtures").glob("format-*"))
OLDEST = SAVED[0]


def known_of(folder):
    return json.loads((folder / "known.json").read_text())


def export(env, path):
    asyncio.run(export_store(settings_of(env), path))
    return path


def restore(env, path):
    with open_file(path) as file:
        assert is_export(file)
        return asyncio.run(restore_store(settings_of(env), file, path.name))


def tables_of(path):
    """The rows by table, without the stamp, which a restore renews."""
    tables = {}
    with open_file(path) as file:
        _, *lines, _ = map(json.loads, file)
    for line in lines:
        if isinstance(line, dict):
            rows, columns = tables.setdefault(line["table"], []), line["columns"]
        else:
            rows.append(dict(zip(columns, line, strict=True)))
    del tables["head"][0]["commit_stamp"]
    return tables


def sealed(text):
    """With a trailer that fits, made as docs/backup.md describes."""
    lines, counts = text.splitlines(keepends=True)[:-1], {}
    for line in map(json.loads, lines[1:]):
        if isinstance(line, dict):
            counts[table := line["table"]] = 0
        else:
            counts[table] += 1
    body = "".join(lines)
    return body + json.dumps({"counts": counts, "sha256": hashlib.sha256(body.encode()).hexdigest()}) + "\n"
