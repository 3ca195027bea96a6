"""The schema, put together. Run this module to print its SDL."""

import strawberry
from graphql import GraphQLSchema, assert_input_object_type
from strawberry.schema.config import StrawberryConfig

from .accounts import AccountMutations, AccountQueries
from .acls import AclQueries
from .audits import AuditQueries, ScopeInput
from .catalog import CatalogMutations, CatalogQueries
from .changes import AclMutations, ChangeInput, SubjectInput
from .decisions import DecisionQueries, PrincipalInput
from .fields import SCALARS
from .groups import GroupMutations, GroupQueries
from .history import HistoryQueries, Subscription
from .identity_inputs import IdentityInput, TargetInput
from .resources import ResourceMutations, ResourceQueries


@strawberry.type(description="A query reads one revision, which includes every write acknowledged before it began.")
class Query(
    HistoryQueries,
    ResourceQueries,
    CatalogQueries,
    AccountQueries,
    GroupQueries,
    AclQueries,
    AuditQueries,
    DecisionQueries,
):
    pass


@strawberry.type(description="Each field is one transaction. All but `login` need sign-in.")
class Mutation(AccountMutations, ResourceMutations, CatalogMutations, GroupMutations, AclMutations):
    pass


SCHEMA = strawberry.Schema(Query, Mutation, Subscription, config=StrawberryConfig(scalar_map=SCALARS))
EXECUTABLE: GraphQLSchema = SCHEMA._schema  # pyright: ignore[reportPrivateUsage]

# Strawberry marks these in SDL and checks them in its own `execute`. Marked here, graphql-core checks them itself.
for _input in (ChangeInput, IdentityInput, PrincipalInput, ScopeInput, SubjectInput, TargetInput):
    assert_input_object_type(EXECUTABLE.get_type(_input.__name__)).is_one_of = True

if __name__ == "__main__":
    print(SCHEMA.as_str())
