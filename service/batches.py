"""Runs changes to ACLs, groups and resources as one batch."""

from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager

from ..db.core.batch import Batch
from ..db.queries.acls import acl_rows, acls
from ..db.queries.groups import members
from .acls import expiry_guards
from .context import EditContext


@asynccontextmanager
async def batched(ctx: EditContext) -> AsyncGenerator[Batch]:
    """Joins the batch that is running, if one is. Inside, read ACLs through loaders only: the tables lag behind."""
    editor = ctx.db
    if editor.batch:
        yield editor.batch
        return
    batch = editor.batch = Batch()
    try:
        yield batch
        await acls.apply_all_pending_edits(editor)
        await members.note_renested(editor, batch.renested)
        await expiry_guards.refuse_widening(ctx, batch)
        await acl_rows.write(editor, list(batch.acls.values()))
    finally:
        editor.batch = None
