"""What a signed-in user may do to the resources of users' types. No user here has a right on any group."""

from dataclasses import replace

from tests.reference import model
from tests.reference.holdings import grants_in_reach, live, places_in_reach
from tests.reference.subjects import names

MANAGE_ACTION = "own"  # of every type


def is_manager(world, name, type_name):
    return any(names(world, subject, name) for subject in world.types[type_name].managers)


def is_checker(world, name, type_name):
    """A manager is one too."""
    kind = world.types.get(type_name)
    return bool(kind) and any(names(world, subject, name) for subject in (*kind.checkers, *kind.managers))


def may_see(world, name, resource, now):
    by_role = world.users[name].admin or is_checker(world, name, resource[1])
    return by_role or bool(model.permissions(world, name, resource, now))


def may_read_acl(world, name, resource, now):
    return is_checker(world, name, resource[1]) or MANAGE_ACTION in model.permissions(world, name, resource, now)


def may_manage(world, name, resource, now):
    return is_manager(world, name, resource[1]) or MANAGE_ACTION in model.permissions(world, name, resource, now)


def may_ask_who_can(world, name, resource, now):
    if is_checker(world, name, resource[1]):
        return True
    if not may_read_acl(world, name, resource, now):
        return False
    acls = {place.resource for place in places_in_reach(world, resource, now)} & world.acls.keys()
    names_a_group = any(grant.subject[0] == "group" for _, grant in grants_in_reach(world, resource, now))
    return not names_a_group and all(may_read_acl(world, name, one, now) for one in acls)


def new_holders(before, after, resource, now):
    """The holders subjects whose grants in that ACL are new, or have gained an action."""
    held = {replace(grant, actions=()): set(grant.actions) for grant in live(before.acls.get(resource, ()), now)}
    grants = (grant for grant in after.acls.get(resource, ()) if grant.subject[0] == "holders")
    return [one.subject for one in grants if set(one.actions) - held.get(replace(one, actions=()), set())]


def may_name(world, name, holders, now):
    _, resource, action = holders
    is_open = action in world.types[resource[1]].usable_as_subject
    return (may_see if is_open else may_read_acl)(world, name, resource, now)


def may_change(before, after, name, change, now):
    """For a valid change. None where the finer rules of registering decide, which this model lacks."""

    def manages(resource):
        return may_manage(before, name, resource, now)

    match change:
        case ("setAcl" | "grant" | "revoke" | "deleteAcl", resource, *_):
            named = new_holders(before, after, resource, now)
            return manages(resource) and all(may_name(before, name, one, now) for one in named)
        case ("unregisterResource", _):
            return all(map(manages, before.resources.keys() - after.resources.keys()))
        case ("registerResource", resource, parent, _):
            is_new, earlier = resource not in before.resources, before.resources.get(resource)
            is_moved = is_new or parent != earlier
            touched = [None if is_new else resource, *((parent, earlier) if is_moved else ())]
            if not all(manages(one) for one in touched if one):
                return False
            above = (parent, earlier, before.types[resource[1]].fallback)
            lines = (model.lineage(before, one) for one in above if one in before.resources)
            types = {resource[1], *(one[1] for line in lines for one in line)}
            return all(is_manager(before, name, one) for one in types) or None
    return False
