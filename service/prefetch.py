"""What common writes will look up. Writes that wait together load it together, in place of a statement for each.

These are only hints: a write loads whatever is missing.
"""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from ..access.formats.names import fold_name
from ..access.subjects import Subject, SubjectKind
from ..access.targets import Identity, ResourceRef, identity_key
from ..db.core.commits.group_commit import PrefetchKeys as PrefetchKeys
from ..db.core.reader import Loader
from ..db.queries.accounts import accounts
from ..db.queries.acls import acls
from ..db.queries.groups import groups, members
from ..db.queries.resources import resources

Keys = Iterator[tuple[Loader[Any, Any], Hashable]]


def of_acls(identities: Iterable[Identity], subjects: Iterable[Subject]) -> Keys:
    for identity in identities:
        if isinstance(identity, ResourceRef):
            yield resources.BY_ACL_KEY, identity.acl_key
        key = identity_key(identity)
        yield acls.BY_ACL_KEY if key == identity.acl_key else acls.BY_IDENTITY, key
    for subject in subjects:
        if subject.kind is SubjectKind.USER:
            yield accounts.BY_KEY, fold_name(subject.name)
        elif subject.kind is SubjectKind.GROUP:
            yield groups.BY_ID, subject.name


def of_members(group_id: str, names: Iterable[str]) -> Keys:
    yield groups.BY_ID, group_id
    yield members.LAST_POSITION, group_id
    for name in names:
        yield members.MEMBERSHIP, (group_id, fold_name(name))
