"""A list that is longer than its cached prefix is never read whole."""

import pytest

from grantgraph.db.core.reader import Reader
from grantgraph.db.queries.pages import list_prefixes
from tests.harness.apis.graphql import SHELF, shelf

PREFIX, PAGE = 10, 4
NAMES = [f"n{number:02}" for number in range(45)]
SHOWN = f"(limit: {PAGE}, cursor: $cursor) {{ count cursor items {{ id }} }}"


@pytest.mark.parametrize(
    "field", ['resource(ref: {type: "shelf", id: "top"}) { list: children', 'groupNamed(name: "Crew") { list: members']
)
def test_paging_goes_on_past_the_prefix_and_no_statement_reads_more_than_that(server, monkeypatch, field):
    server.define(**SHELF)
    server.resources(shelf("top"), *(shelf(name, "top") for name in NAMES))
    server.group("Crew", NAMES)
    lengths, read = [], Reader.rows

    async def counted(reader, statement):
        lengths.append(len(rows := await read(reader, statement)))
        return rows

    monkeypatch.setattr(list_prefixes, "LONGEST_PREFIX", PREFIX)
    monkeypatch.setattr(Reader, "rows", counted)
    pages = []
    while not pages or pages[-1]["cursor"]:
        cursor = pages[-1]["cursor"] if pages else None
        pages.append(server.field(f"query($cursor: String) {{ {field}{SHOWN} }} }}", cursor=cursor)["list"])

    assert [item["id"] for page in pages for item in page["items"]] == NAMES
    assert {page["count"] for page in pages} == {len(NAMES)}
    assert max(lengths) == PREFIX + 1
