"""Short spellings for the tests of holders, rules, conditions and roles. A resource is written `type:id`."""

from tests.harness.client import ADMIN

APPLY = "mutation($c: [ChangeInput!]!, $r: [CheckInput!]) { apply(changes: $c, require: $r) { revision } }"
DEFINE = "mutation($t: ResourceTypeInput!) { defineResourceType(type: $t) { name } }"
CHECK = """query($c: [CheckInput!]!, $at: DateTime) { check(checks: $c, asOf: $at) { reason notes { code message }
    evidence { acl { name } groups { name } via { acl { name } grant { actions } } } } }"""
WHO_CAN = """query($p: WhoCanInput!) { whoCan(params: $p) { count registered notes { code } items { user } } }"""
WHAT_CAN = """query($p: WhatCanInput!) { whatCan(params: $p) { count notes { code }
    items { target { resource { type id } } } } }"""
SIMULATE = """query($c: [ChangeInput!]!, $a: AttributesInput) { simulate(changes: $c, attributes: $a, limit: 500) {
    complete differences { principal { user userType } target { resource { type id } } gained lost } } }"""
_PERMISSIONS = "query($p: PermissionsInput) { permissions(params: $p) { items { permissions } } }"
_GRANTS = """query($i: IdentityInput) { acl(identity: $i) { grants { actions effect condition { name args }
    subject { user holders { resource { type id } action } } } } }"""
_LATEST = "{ history(params: {limit: 1}) { items { revision } } }"

LADDER = [{"name": "view"}, {"name": "edit", "implies": ["view"]}, {"name": "share", "implies": ["edit"]}]
ORG = {"name": "org", "manageAction": "admin", "actions": [{"name": "member"}, {"name": "admin"}]}
FOLDER = {"name": "folder", "manageAction": "share", "actions": LADDER, "parentTypes": ["folder"]}
DOC = {"name": "doc", "manageAction": "share", "actions": LADDER, "parentTypes": ["folder"]}


def ref(name):
    return dict(zip(("type", "id"), name.split(":", 1), strict=True))


def name_of(key):
    return f"{key['type']}:{key['id']}"


def on(name):
    return {"resource": ref(name)}


def subject(name):
    """`org:acme#member` is a holders subject, `@Crew` a system group, and a word in capitals an audience."""
    if "#" in name:
        resource, action = name.split("#")
        return {"holders": {"resource": ref(resource), "action": action}}
    return {"group": {"name": name[1:]}} if name[0] == "@" else {"audience" if name.isupper() else "user": name}


def allow(who, *actions, when=None, args=None, **more):
    condition = {"condition": {"name": when, "args": args}} if when else {}
    return {"subject": subject(who), "actions": actions, **condition, **more}


def deny(who, *actions, **more):
    return allow(who, *actions, effect="DENY", **more)


def granting(name, grant):
    return {"grant": {"identity": on(name), "grant": grant}}


def revoking(name, who, **more):
    return {"revoke": {"identity": on(name), "subject": subject(who), **more}}


def setting_acl(name, *grants):
    return {"setAcl": {"identity": on(name), "grants": grants}}


def defining(kind, **more):
    return {"defineResourceType": kind | more}


def registering(name, /, under=None, **more):
    return {"registerResource": ref(name) | ({"parent": ref(under)} if under else {}) | more}


def unregistering(name):
    return {"unregisterResource": ref(name)}


def rule(parent_type, **gives):
    return {"parentType": parent_type, "actions": [{"parentAction": key, "gives": one} for key, one in gives.items()]}


def question(user, name, action, /, **attributes):
    told = {"attributes": attributes} if attributes else {}
    return {"principal": {"user": user}, "target": on(name), "action": action, **told}


def decision(server, user, name, action, /, token=ADMIN, at=None, **attributes):
    return server.field(CHECK, token, c=[question(user, name, action, **attributes)], at=at)[0]


def reason(*asked, **more):
    return decision(*asked, **more)["reason"]


def codes(answer):
    return [note["code"] for note in answer["notes"]]


def held(server, user, name, token=ADMIN, **attributes):
    params = {"userId": user, "resources": [ref(name)], "attributes": attributes or None}
    return sorted(server.field(_PERMISSIONS, token, p=params)["items"][0]["permissions"])


def who_can(server, name, action, token=ADMIN, **more):
    """The users but for `admin`, and the codes of the notes."""
    found = server.field(WHO_CAN, token, p={"target": on(name), "action": action, **more})
    assert found["count"] == len(found["items"])
    return [one["user"] for one in found["items"] if one["user"] != "admin"], codes(found)


def what_can(server, user, action, scope, token=ADMIN, **more):
    """`scope` is a type, or the resource at the top."""
    within = {"under": ref(scope)} if ":" in scope else {"resourceType": scope}
    found = server.field(WHAT_CAN, token, p={"principal": {"user": user}, "action": action, "scope": within, **more})
    assert found["count"] == len(found["items"])
    return [name_of(one["target"]["resource"]) for one in found["items"]], codes(found)


def simulate(server, *changes, token=ADMIN, **attributes):
    """Whether it is complete, and by user and resource the actions gained and lost, as `+view` and `-edit`."""
    found = server.field(SIMULATE, token, c=changes, a=attributes or None)
    return found["complete"], {
        (one["principal"]["user"] or one["principal"]["userType"], name_of(one["target"]["resource"])): sorted(
            [f"+{action}" for action in one["gained"]] + [f"-{action}" for action in one["lost"]]
        )
        for one in found["differences"]
        if one["target"]["resource"]
    }


def grants_on(server, name, token=ADMIN):
    acl = server.field(_GRANTS, token, i=on(name))
    return acl and acl["grants"]


def refused(server, *changes, token=ADMIN):
    """The code and the message of a batch that must fail, and must store nothing."""
    before = server.field(_LATEST)
    (error,) = server.send(APPLY, token, c=changes)["errors"]
    assert server.field(_LATEST) == before
    return f"{error['extensions']['code']} {error['message']}"
