"""From the store to a file, and back."""

import io
from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager
from pathlib import Path

from ...access.errors import Invalid
from ...db import migrate
from ...db.core.engine import Database
from ...db.transfer import backup
from ...server.settings import Settings
from .file_format import ExportReader, write_export
from .output import private_output


@asynccontextmanager
async def _database(settings: Settings) -> AsyncGenerator[Database]:
    database = Database(settings.store_options())
    try:
        yield database
    finally:
        await database.close()


def _is_part_of_the_store(path: Path, location: Path | str) -> bool:
    parts = [Path(f"{location}{ending}") for ending in ("", "-wal", "-shm")] if isinstance(location, Path) else []
    return any(path.resolve() == part.resolve() for part in parts)


async def export_store(settings: Settings, path: Path) -> int:
    """Writes one revision of the whole store to `path`. Returns the number of rows."""
    if _is_part_of_the_store(path, settings.store_options().location):
        raise Invalid(f"{path} is the store itself. Export to another file.")
    async with _database(settings) as database, backup.snapshot(database) as pages:
        with private_output(path) as write:
            return await write_export(write, migrate.FORMAT, pages)


async def restore_store(settings: Settings, file: io.BufferedReader, name: str) -> tuple[int, int]:
    """Loads an export into an empty store. Returns the number of rows, and the store's revision."""
    export = ExportReader(file, name)
    async with _database(settings) as database:
        try:
            revision = await backup.restore(database, export.store_format, export.pages)
        except backup.FormatMismatch as mismatch:
            # Damage is the likelier cause, and only the end of the file can show it.
            for _ in export.pages:
                pass
            raise Invalid(f"{name} does not fit its store format: {mismatch}. Nothing was restored.") from None
    return sum(export.counts.values()), revision
