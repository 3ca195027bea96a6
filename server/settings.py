"""The settings. Each is the environment variable of its name, after GRANTGRAPH_."""

from pathlib import Path
from urllib.parse import urlsplit

from pydantic import PositiveFloat, PositiveInt, SecretStr, ValidationError, field_validator

from ..access.errors import Invalid
from ..db.engine import StoreOptions
from ..service.limits import Limits

_SHORTEST_ADMIN_TOKEN = 16


class Settings(Limits):
    data_dir: Path = Path("grantgraph-data")
    database_url: SecretStr | None = None
    pool_size: PositiveInt = 10
    database_timeout_seconds: PositiveFloat = 3
    cache_mb: PositiveInt = 192

    admin_token: SecretStr | None = None
    open_permissions: bool = False

    @field_validator("database_url")
    @classmethod
    def _is_postgresql(cls, url: SecretStr | None) -> SecretStr | None:
        if url and urlsplit(url.get_secret_value()).scheme not in ("postgresql", "postgres"):
            raise ValueError("must start with postgresql:// (leave it unset for SQLite)")
        return url

    @field_validator("admin_token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        secret = token.get_secret_value() if token else None
        if secret is not None and len(secret) < _SHORTEST_ADMIN_TOKEN:
            raise ValueError(f"must be at least {_SHORTEST_ADMIN_TOKEN} characters long")
        if secret is not None and not (secret.isascii() and secret.isprintable() and " " not in secret):
            raise ValueError("must be printable ASCII without spaces, so that a header can carry it")
        return token

    def store_options(self) -> StoreOptions:
        return StoreOptions(
            self.database_url.get_secret_value() if self.database_url else self.data_dir / "grantgraph.db",
            self.pool_size,
            self.cache_mb << 20,
            self.max_statement_seconds,
            self.database_timeout_seconds,
        )


def load_settings() -> Settings:
    """From the environment. The error names each bad variable, and never shows its value."""
    try:
        return Settings()
    except ValidationError as error:
        faults = [
            (f"GRANTGRAPH_{str(fault['loc'][0]).upper()}: " if fault["loc"] else "")
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        ]
        raise Invalid("Bad settings. " + "; ".join(faults) + ".") from None
