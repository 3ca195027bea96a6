"""What a simulation shows, and when it says that it is complete."""

from tests.harness.apis.applications import (
    DOC,
    ORG,
    SIMULATE,
    allow,
    defining,
    granting,
    on,
    registering,
    setting_acl,
    simulate,
)


def test_taking_a_groups_grant_away_shows_its_members_only_to_someone_who_may_read_it(drive):
    token = drive.user("olga")
    drive.apply(granting("org:acme", allow("olga", "admin")))
    crew = drive.field('{ groupNamed(name: "Crew") { id } }')["id"]
    revoke = {"revoke": {"identity": on("org:acme"), "subject": {"groupId": crew}}}
    for change in (setting_acl("org:acme", allow("olga", "admin")), revoke):
        assert drive.refusal(SIMULATE, token, c=[change]) == "FORBIDDEN"
        assert simulate(drive, change)[1]["ben", "org:acme"] == ["-member"]


def test_a_name_that_only_the_changes_bring_is_tried_where_a_condition_reads_the_subject(drive):
    drive.apply(defining(DOC, conditions=[{"name": "zoe", "expression": 'subject.id == "zoe"'}]))
    sharing = granting("doc:plan", allow("REGISTERED", "view", when="zoe"))
    assert simulate(drive, sharing, granting("org:acme", allow("zoe", "member")))[1]["zoe", "doc:plan"] == ["+view"]


def test_a_condition_behind_an_expired_grant_cannot_make_it_incomplete(drive):
    drive.apply(
        defining(ORG, conditions=[{"name": "broken", "expression": "context.absent"}]),
        registering("org:other"),
        granting("org:other", allow("REGISTERED", "member", when="broken")),
        granting("folder:work", allow("org:other#member", "view", expiresAt=drive.clock.text(hours=1))),
    )
    sharing = granting("doc:plan", allow("ana", "view"))
    assert simulate(drive, sharing) == (False, {("ana", "doc:plan"): ["+view"]})
    drive.clock.advance(hours=2)
    assert simulate(drive, sharing) == (True, {("ana", "doc:plan"): ["+view"]})


def test_a_resource_that_only_the_changes_register_shows_no_members_of_a_group_that_the_caller_may_not_read(drive):
    token = drive.user("olga")
    drive.apply(registering("folder:mine", owner="olga"))
    new = registering("doc:new", "folder:mine")
    assert simulate(drive, new, granting("doc:new", allow("cy", "view")), token=token)[1]["cy", "doc:new"] == ["+view"]
    to_crew = [new, granting("doc:new", allow("@Crew", "view"))]
    assert drive.refusal(SIMULATE, token, c=to_crew) == "FORBIDDEN"
    behind = [*to_crew, granting("folder:mine", allow("doc:new#view", "view"))]
    only_there = "query($c: [ChangeInput!]!, $t: [TargetInput!]) { simulate(changes: $c, targets: $t) { complete } }"
    assert drive.refusal(only_there, token, c=behind, t=[on("folder:mine")]) == "FORBIDDEN"
