"""The `grantgraph` command."""

import asyncio
import sys
from typing import Annotated

import typer

from ..access.errors import Problem
from ..service import tokens
from .asking.commands import check, history, who_can
from .importing.command import import_files
from .serving import serve
from .settings import load_settings
from .startup import build_gateway, opened

FAILED = 2
"""The exit status of any error. 1 is kept for `check`'s "denied"."""

app = typer.Typer(
    help="One access-control model behind GraphQL and five legacy REST APIs. Settings are GRANTGRAPH_* variables.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(serve)
app.command("import")(import_files)
app.command()(check)
app.command()(who_can)
app.command()(history)


@app.command()
def token(
    user: Annotated[str, typer.Argument(help="The account's name.")],
    label: Annotated[str, typer.Option(help="What the token is for.")] = "command line",
) -> None:
    """Print a new API token for a user. It needs the store, not a credential, so it is the way back in."""

    async def issue() -> str:
        async with opened(build_gateway(load_settings())) as gateway, gateway.operate() as call:
            return (await tokens.create(call, label, user)).secret

    print(asyncio.run(issue()))


def main() -> None:
    try:
        app()
    except Problem as problem:
        print(f"grantgraph: {problem}", file=sys.stderr)
        sys.exit(FAILED)
