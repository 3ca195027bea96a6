"""Costs that the tests' own process does not pay. The `grantgraph` processes that tests start pay them all."""

import gc
import os
from functools import cache
from types import SimpleNamespace

from argon2 import PasswordHasher
from sqlalchemy import event

from grantgraph.cli.importing import loading
from grantgraph.db.core.engine import Database
from grantgraph.server.console import page as console
from grantgraph.server.graphql import operations
from grantgraph.server.settings import Settings
from grantgraph.service.authentication import passwords

_CHEAP_HASHER = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)


def hash_cheaply(monkeypatch):
    """Argon2id at its lowest cost. The product has no setting for this, so only a patch can do it."""
    monkeypatch.setattr(passwords, "_HASHER", _CHEAP_HASHER)
    monkeypatch.setattr(passwords, "_NO_PASSWORD", f"$argon2id$v=19$m=8,t=1,p=1${'A' * 22}${'A' * 43}")


class _CompiledStatements:
    """SQLAlchemy's cache of compiled SQL, shared by all engines of one kind. A key starts with the dialect."""

    def __init__(self):
        self._entries = {}

    def get(self, key):
        return self._entries.get((key[0].name, *key[1:]))

    def __setitem__(self, key, compiled):
        self._entries[key[0].name, *key[1:]] = compiled


def _skip_fsync(connection, _):
    connection.execute("PRAGMA synchronous = OFF")


def make_engines_cheap(monkeypatch):
    """A statement is compiled once and not once for each test, and SQLite does not wait for the disk."""
    compiled, initialize = _CompiledStatements(), Database.__init__

    def initialize_cheaply(database, options):
        initialize(database, options)
        database.engine.update_execution_options(compiled_cache=compiled)
        if not database.is_postgresql:
            event.listen(database.engine.sync_engine, "connect", _skip_fsync)

    monkeypatch.setattr(Database, "__init__", initialize_cheaply)


def read_each_query_once(monkeypatch):
    """A valid query stays valid, as every gateway has the same schema. The limits are still checked each time."""
    valid, validate = set(), operations.validate
    documents, parse = {}, operations.parse

    def parse_unless_known(source, max_tokens):
        key = source.body, max_tokens
        document = documents.get(key) or parse(source, max_tokens=max_tokens)
        if source.body in valid:  # so that one which is sent only once is not kept
            documents[key] = document
        return document

    def validate_unless_known(schema, document):
        text = document.loc.source.body
        errors = [] if text in valid else validate(schema, document)
        if not errors:
            valid.add(text)
        return errors

    monkeypatch.setattr(operations, "parse", parse_unless_known)
    monkeypatch.setattr(operations, "validate", validate_unless_known)


def list_the_consoles_files_once(monkeypatch):
    monkeypatch.setattr(console, "handlers", cache(console.handlers))


def skip_an_empty_environment(monkeypatch):
    """Looking for each setting takes milliseconds, and few tests set any."""

    def sources(_settings, init_settings, env_settings, **_unused):
        is_empty = not any(name.upper().startswith("GRANTGRAPH_") for name in os.environ)
        return (init_settings,) if is_empty else (init_settings, env_settings)

    monkeypatch.setattr(Settings, "settings_customise_sources", staticmethod(sources))


def collect_garbage_rarely(monkeypatch):
    """As `grantgraph serve` does once it is loaded. Otherwise each full collection looks through every module."""
    # An import collects after each batch to bound its memory, which here takes longer than all the rest of it.
    monkeypatch.setattr(loading, "gc", SimpleNamespace(collect=lambda: None))
    gc.collect()
    gc.freeze()
    gc.set_threshold(500_000, 10, 20)


def collect_garbage_between_tests():
    """That is when least is alive. What survives is mostly caches, so no later collection looks at it again."""
    if gc.get_count()[0] > 10_000 or any(gc.get_count()[1:]):
        gc.collect()
        gc.freeze()


def stay_on_one_core(worker):
    """A test, its server and its database take turns, and waking one on another core costs more than it saves.

    What the worker starts stays there too, so this is not for tests that race real processes.
    """
    if hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[worker % len(cores)]})
