"""A client of a running gateway, with short ways to create data."""

import json
import ssl
import threading
from contextlib import closing

import httpx

ADMIN = "the-tests-admin-token"


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


def password_of(name):
    return f"{name}-secret-42"


def grant(subject, *actions, **more):
    """`subject` is a group id, GUEST, REGISTERED, EVERYONE or a user name."""
    kind = (
        "audience" if subject in ("GUEST", "REGISTERED", "EVERYONE") else "groupId" if subject[:2] == "AG" else "user"
    )
    return {"subject": {kind: subject}, "actions": list(actions), **more}


def resource(type, id):
    return {"resource": {"type": type, "id": id}}


def provider_object(provider, target):
    return {"providerObject": {"providerId": provider, "target": target}}


class _PoolPerThread(httpx.BaseTransport):
    """In a pool that threads share, one now and then closes as idle a connection that another has begun to use."""

    def __init__(self):
        self._pools = {}

    def handle_request(self, request):
        if (thread := threading.get_ident()) not in self._pools:
            # By default both sides drop an idle connection after 5 s, and a request sent just then is lost.
            limits, tls = httpx.Limits(keepalive_expiry=2), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            self._pools[thread] = httpx.HTTPTransport(verify=tls, limits=limits)
        return self._pools[thread].handle_request(request)

    def close(self):
        for pool in list(self._pools.values()):
            pool.close()


class Client:
    """`token` is the administrator's unless given; None is the guest."""

    def __init__(self, url):
        self.url = url
        self._transport, self._graphql_url = _PoolPerThread(), httpx.URL(f"{url}/graphql")
        self.http = httpx.Client(base_url=url, timeout=60, transport=self._transport, trust_env=False)

    def send(self, query, token=ADMIN, /, **variables):
        """The whole reply. It goes straight to the transport, as it needs no cookies, redirects or merging of URLs."""
        body, timeout = {"query": query, "variables": variables}, {"timeout": self.http.timeout.as_dict()}
        request = httpx.Request("POST", self._graphql_url, json=body, headers=bearer(token), extensions=timeout)
        with closing(self._transport.handle_request(request)) as response:
            return json.loads(response.read())

    def graphql(self, query, token=ADMIN, /, **variables):
        """The data of a reply that must have no errors."""
        reply = self.send(query, token, **variables)
        assert "errors" not in reply, reply["errors"]
        return reply["data"]

    def field(self, query, token=ADMIN, /, **variables):
        """The value of the operation's one field."""
        (value,) = self.graphql(query, token, **variables).values()
        return value

    def refusal(self, query, token=ADMIN, /, **variables):
        """The code of the first error, or None."""
        errors = self.send(query, token, **variables).get("errors")
        return errors[0]["extensions"]["code"] if errors else None

    def user(self, name, with_password=False, **fields):
        """Makes an account that has accepted the terms, and answers a token of it."""
        user = {
            "name": name,
            "acceptedTerms": True,
            **({"password": password_of(name)} if with_password else {}),
            **fields,
        }
        self.graphql("mutation($u: UserInput!) { createUser(user: $u) { name } }", u=user)
        return self.field('mutation($n: String) { createToken(label: "test", user: $n) { secret } }', n=name)["secret"]

    def group(self, name, members=(), provider=None):
        query = """mutation($n: String!, $m: [String!], $p: String) {
            createGroup(name: $n, memberNames: $m, providerId: $p) { id } }"""
        return self.field(query, n=name, m=list(members), p=provider)["id"]

    def providers(self, *ids):
        self.graphql("mutation($v: [String!]!) { registerProviders(ids: $v) { count } }", v=ids)

    def collections(self, *collections):
        self.graphql(
            "mutation($v: [CollectionInput!]!) { registerCollections(collections: $v) { count } }", v=collections
        )

    def granules(self, *granules):
        self.graphql("mutation($v: [GranuleInput!]!) { registerGranules(granules: $v) { count } }", v=granules)

    def resources(self, *resources):
        self.graphql("mutation($v: [ResourceInput!]!) { registerResources(resources: $v) { count } }", v=resources)

    def define(self, **resource_type):
        self.graphql("mutation($v: ResourceTypeInput!) { defineResourceType(type: $v) { name } }", v=resource_type)

    def set_acl(self, identity, *grants, token=ADMIN):
        query = "mutation($i: IdentityInput!, $g: [GrantInput!]!) { setAcl(identity: $i, grants: $g) { conceptId } }"
        return self.field(query, token, i=identity, g=grants)["conceptId"]

    def apply(self, *changes, token=ADMIN):
        return self.field("mutation($c: [ChangeInput!]!) { apply(changes: $c) { revision } }", token, c=changes)[
            "revision"
        ]

    def decide(self, user, target, action):
        """The reason. `user` is a name, guest or registered."""
        check = {"principal": {"user": user}, "target": target, "action": action}
        return self.field("query($c: [CheckInput!]!) { check(checks: $c) { reason } }", c=[check])[0]["reason"]

    def allowed(self, user, target, action):
        return self.decide(user, target, action) in ("GRANTED", "ADMINISTRATOR")
