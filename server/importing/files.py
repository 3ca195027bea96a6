"""Opening files as people save them."""

import gzip
import zlib
from collections.abc import Generator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import Any

from ...access.errors import Invalid
from ...rest.bodies import decode_text, parse_json
from ...service.limits import Limits

_GZIP = b"\x1f\x8b"
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd"}


@contextmanager
def open_file(path: Path) -> Generator[BufferedIOBase]:
    """Its bytes, unpacked if they are gzip, whatever its name. A failure to read within the block is `Invalid`."""
    try:
        with path.open("rb") as file:
            start = file.peek(8)
            for mark, name in _OTHER_ARCHIVES.items():
                if start.startswith(mark):
                    raise Invalid(f"{path} is a {name} archive. Unpack it first: only gzip is read as it is.")
            yield gzip.GzipFile(fileobj=file) if start.startswith(_GZIP) else file
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise Invalid(f"{path} is a damaged or incomplete gzip file: {error}.") from None
    except OSError as error:
        raise Invalid(f"{path} cannot be read: {error.strerror}.") from None


def read_json(path: Path, limits: Limits) -> Any:
    with open_file(path) as file:
        text = decode_text(file.read(), str(path))
    if not text or text.isspace():
        raise Invalid(f"{path} is empty.")
    return parse_json(text, str(path), limits)
