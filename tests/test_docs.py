"""The manual's examples are run on the demo, and must give the answers that it prints."""

import json
import re
import shlex
from pathlib import Path

import pytest

from tests.harness.client import ADMIN
from tests.harness.processes import Processes

ROOT = Path(__file__).parent.parent
PAGES = {path: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Processes({"GRANTGRAPH_DATA_DIR": str(tmp_path_factory.mktemp("docs"))}) as processes:
        yield processes, processes.serve("--demo")


def test_each_query_runs_and_gives_the_answer_shown(demo):
    example = re.compile(r"```graphql\n(.*?)```(?:\n\n```json\n(.*?)```)?", re.DOTALL)
    examples = [found for text in PAGES.values() for found in example.findall(text)]
    assert len(examples) >= 5
    for query, answer in examples:
        data = demo[1].graphql(query)
        assert not answer or data == json.loads(answer)


def test_each_command_prints_what_is_shown(demo):
    processes, served = demo
    examples = re.findall(
        r"```console\n\$ grantgraph (.*?)\n(.*?)```", PAGES[ROOT / "docs/access-review.md"], re.DOTALL
    )
    assert len(examples) >= 3
    for command, shown in examples:
        done = processes.run(*shlex.split(command), GRANTGRAPH_URL=served.url, GRANTGRAPH_TOKEN=ADMIN)
        assert done.stdout.split() == shown.split()


def test_each_link_leads_to_a_file_and_a_heading():
    links = [(path, link) for path, text in PAGES.items() for link in re.findall(r"\]\((?!http)([^)]+)\)", text)]
    assert links
    for path, link in links:
        name, _, anchor = link.partition("#")
        target = (path.parent / name).resolve() if name else path
        assert target.exists(), f"{path.name}: {link}"
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], (
                f"{path.name}: {link}"
            )
