"""`asOf` takes types, parents and holders as they were."""

from tests.harness.apis.applications import (
    CHECK,
    DOC,
    FOLDER,
    LADDER,
    WHO_CAN,
    allow,
    decision,
    defining,
    granting,
    on,
    question,
    reason,
    ref,
    registering,
    rule,
    setting_acl,
    subject,
    unregistering,
    who_can,
)


def test_no_later_change_alters_an_answer_about_the_past(drive):
    past = []

    def answers(at):
        return who_can(drive, "doc:plan", "view", asOf=at)[0], reason(drive, "ana", "doc:new", "view", at=at)

    def after(*changes, expect):
        drive.apply(*changes)
        assert answers(None) == expect
        past.append((drive.clock.text(), expect))
        drive.clock.advance(seconds=1)

    unknown = "UNKNOWN_TARGET"
    after(granting("folder:work", allow("org:acme#member", "edit")), expect=(["ana", "ben"], unknown))
    after(defining(DOC, fallbackParent=ref("folder:work")), expect=(["ana", "ben"], "GRANTED"))
    after(defining(DOC, inherits=[rule("folder", share=["view"])]), expect=([], "NO_GRANT"))
    after(registering("folder:home", owner="cy"), registering("doc:plan", "folder:home"), expect=(["cy"], "NO_GRANT"))
    after(defining(DOC, inherits=None), registering("doc:plan", "folder:work"), expect=(["ana", "ben"], "GRANTED"))
    after(defining(FOLDER, actions=[LADDER[0], {"name": "edit"}, LADDER[2]]), expect=([], "NO_GRANT"))
    after(registering("doc:new"), unregistering("doc:new"), expect=([], unknown))
    after(unregistering("org:acme"), unregistering("folder:work"), expect=([], unknown))
    assert drive.field('mutation { deleteResourceType(name: "doc") }')
    assert [(at, answers(at)) for at, _ in past] == past


def test_a_condition_is_told_the_instant_asked_about_and_has_the_expression_of_then(drive):
    def condition(expression):
        return defining(DOC, conditions=[{"name": "open", "expression": expression}])

    until = {"until": drive.clock.text(hours=1)}
    drive.apply(
        condition("now < timestamp(args.until)"), setting_acl("doc:plan", allow("cy", "view", when="open", args=until))
    )
    early, late = drive.clock.text(minutes=30), drive.clock.text(minutes=90)
    drive.clock.advance(hours=2)
    assert reason(drive, "cy", "doc:plan", "view") == "NO_GRANT"
    drive.apply(condition("true"))
    assert [reason(drive, "cy", "doc:plan", "view", at=at) for at in (early, late, None)] == [
        "GRANTED",
        "NO_GRANT",
        "GRANTED",
    ]


def test_the_past_of_an_id_that_was_registered_again_is_for_administrators_and_checkers(drive):
    eve, app = drive.user("eve"), drive.user("app")
    drive.apply(defining(DOC, checkers=[subject("app")]), registering("doc:memo", owner="cy"))
    then = drive.clock.text()
    drive.clock.advance(seconds=1)
    drive.apply(unregistering("doc:memo"), registering("doc:memo", owner="eve"))
    assert who_can(drive, "doc:memo", "view", eve, asOf=drive.clock.text())[0] == ["eve"]
    assert drive.refusal(WHO_CAN, eve, p={"target": on("doc:memo"), "action": "view", "asOf": then}) == "FORBIDDEN"
    assert drive.refusal(CHECK, eve, c=[question("cy", "doc:memo", "view")], at=then) == "FORBIDDEN"
    assert "cy" not in str(drive.field("{ history { items { before after } } }", eve))
    assert who_can(drive, "doc:memo", "view", app, asOf=then) == who_can(drive, "doc:memo", "view", asOf=then)
    assert reason(drive, "cy", "doc:memo", "view", app, at=then) == "GRANTED"


def test_via_names_a_grant_once_though_chains_of_two_lengths_lead_to_it(drive):
    drive.apply(
        registering("doc:memo"),
        granting("folder:work", allow("ana", "view")),
        setting_acl("org:acme", allow("doc:plan#view", "admin"), allow("folder:work#view", "admin")),
        setting_acl("doc:memo", allow("org:acme#admin", "edit"), allow("doc:plan#view", "view")),
    )
    (evidence,) = decision(drive, "ana", "doc:memo", "edit", at=drive.clock.text())["evidence"]
    assert [step["acl"]["name"].split()[-1] for step in evidence["via"]] == ["acme", "acme", "work"]
