import pytest

from tests.harness.apis.applications import DOC, FOLDER, allow, defining, deny, ref, registering, setting_acl, subject
from tests.rest.authzen.helpers import CONDITIONS


@pytest.fixture
def pep(server):
    """The token of a checker of documents. The Crew edits what is not locked, and shares what it wrote."""
    token = server.user("pep")
    server.user("Ana", email="ana@lab.test")
    server.apply(
        {"setGroup": {"name": "Crew", "memberNames": ["ana", "ben", "cy"]}},
        defining(FOLDER, conditions=CONDITIONS),
        defining(DOC, checkers=[subject("pep")], administratorsHoldAll=False, fallbackParent=ref("folder:work")),
        registering("folder:work"),
        *(registering(f"doc:{name}", "folder:work") for name in ("plan", "/maps/{id}", "notice")),
        setting_acl(
            "folder:work",
            allow("@Crew", "edit"),
            allow("@Crew", "share", when="author"),
            deny("EVERYONE", "edit", when="locked"),
            allow("dev", "view", when="cleared"),
        ),
        setting_acl("doc:plan", deny("cy", "view", "edit")),
        setting_acl("doc:notice", allow("EVERYONE", "view")),
    )
    return token
