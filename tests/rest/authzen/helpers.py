from tests.harness.apis.applications import ref
from tests.harness.apis.authzen import subject_of

CONDITIONS = [
    {
        "name": "author",
        "expression": "has(resource.properties.by) && has(subject.email) && resource.properties.by == subject.email",
    },
    {"name": "locked", "expression": "has(resource.properties.locked)"},
    {
        "name": "cleared",
        "expression": "has(context.level) && subject.properties.level >= context.level && action.properties == {}",
    },
]


def asking(user, action, name, **properties):
    """`properties` are the resource's."""
    return {"subject": subject_of(user), "action": {"name": action}, "resource": ref(name) | {"properties": properties}}


def codes(answer):
    return [note["code"] for note in answer.get("context", {}).get("notes", ())]
