"""Checks that what is kept twice agrees: the cache with the tables, and the rows of grants with the ACLs."""

import sys

from sqlalchemy import select

from grantgraph.access.acl import AclSet
from grantgraph.access.subjects import SubjectKind
from grantgraph.access.targets import Effect
from grantgraph.db.core.reader import Loader, Reader
from grantgraph.db.queries.acls import acls, holders
from grantgraph.db.queries.pages.list_prefixes import CachedLists, ListPrefix
from grantgraph.db.tables import ACL, GRANT, GRANTEE, HEAD


def _loaders():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("grantgraph.db.")]
    found = [one.loader if isinstance(one, CachedLists) else one for each in modules for one in vars(each).values()]
    return {one.name: one for one in found if isinstance(one, Loader)}


def _spellings(acl_set):
    """Equality leaves them out."""
    return [grant.subject.name for acl in acl_set.acls for grant in acl.grants]


def _agree(cached, stored):
    if isinstance(cached, AclSet):
        return cached.acls == stored.acls and _spellings(cached) == _spellings(stored)
    if isinstance(cached, ListPrefix) and len(cached.items) != len(stored.items):
        # A load of more lists takes a shorter prefix of each.
        short, long = sorted((cached, stored), key=lambda prefix: len(prefix.items))
        return short == ListPrefix(long.sort_keys[: len(short.items)], long.items[: len(short.items)], is_whole=False)
    return cached == stored


async def _check_cache(reader, version):
    cached = {}
    for (name, key), entry in (version.cache._old | version.cache.young).items():
        cached.setdefault(name, {})[key] = entry.value
    loaders = _loaders()
    for name, values in cached.items():
        fetched = await loaders[name].fetch(reader, list(values))
        for key, value in values.items():
            if loaders[name] is holders.IS_TYPE_NAMED and value:
                continue  # only its False is a promise
            assert _agree(value, fetched.get(key, loaders[name].absent)), (name, key)


async def _check_grant_rows(reader):
    stored = map(acls.decode, await reader.rows(select(ACL.c.document)))
    grants = [(acl.id, position, grant) for acl in stored for position, grant in enumerate(acl.grants)]
    rows = await reader.rows(select(GRANT))
    assert {(r.acl_id, r.position, r.action, r.sid, r.allows, r.expires_at, r.condition) for r in rows} == {
        (*place, action, g.subject.key, g.effect is Effect.ALLOW, g.expires_at, g.condition and g.condition.name)
        for *place, g in grants
        for action in g.actions or ("",)
    }
    ((now,),) = await reader.rows(select(HEAD.c.at))
    rows = [row for row in await reader.rows(select(GRANTEE)) if row.until is None or row.until > now]
    assert sorted((r.acl_id, r.position, r.name, r.until) for r in rows) == sorted(
        (*place, g.subject.name, g.expires_at)
        for *place, g in grants
        if g.subject.kind is SubjectKind.USER and g.is_live(now)
    )


def assert_consistent(server):
    """No write may be running."""

    async def check():
        store = server.gateway.store
        version, snapshot = await store.head.current(), store.snapshot()
        try:
            reader = Reader(snapshot, fills_cache=False)
            await _check_cache(reader, version)
            await _check_grant_rows(reader)
        finally:
            await snapshot.close()

    server.run(check())
