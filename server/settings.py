"""The settings. Each is the environment variable of its name, after GRANTGRAPH_."""

import re
from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    FilePath,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ..access.errors import Invalid
from ..access.names import check_address
from ..db.engine import StoreOptions
from ..service.hosts import is_safe_url
from ..service.limits import Limits

_SHORTEST_SECRET = 16
_SCHEMES = {"database_url": ("postgresql", "postgres"), "smtp_url": ("smtp", "smtps"), "base_url": ("https", "http")}


class Settings(Limits):
    data_dir: Path = Path("grantgraph-data")
    database_url: SecretStr | None = None
    pool_size: PositiveInt = 10
    database_timeout_seconds: PositiveFloat = 3
    cache_mb: PositiveInt = 192

    admin_token: SecretStr | None = None
    secret_key: SecretStr | None = None
    open_permissions: bool = False
    signup: Literal["closed", "open"] = "closed"
    terms_file: FilePath | None = None

    base_url: str = "http://127.0.0.1:8000"
    smtp_url: SecretStr | None = None
    mail_from: str = "grantgraph@localhost"

    oidc_issuer: str | None = None
    oidc_audience: str | None = None
    oidc_user_claim: str = "sub"
    oidc_adopt_accounts: bool = False

    @field_validator("database_url", "smtp_url", "base_url")
    @classmethod
    def _has_its_scheme(cls, value: SecretStr | str | None, info: ValidationInfo) -> SecretStr | str | None:
        if value is not None:
            schemes = _SCHEMES[info.field_name or ""]
            try:
                url = urlsplit(value if isinstance(value, str) else value.get_secret_value())
                # PostgreSQL's URLs may name several hosts, or a socket instead of one.
                sound = url.scheme in schemes and (
                    info.field_name == "database_url" or (url.hostname and url.port != 0)
                )
            except ValueError:
                sound = False
            if not sound:
                raise ValueError(f"must be a URL that starts with {' or '.join(f'{one}://' for one in schemes)}")
        return value

    @field_validator("admin_token", "secret_key")
    @classmethod
    def _is_long_enough(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is not None and len(secret) < _SHORTEST_SECRET:
            raise ValueError(f"must be at least {_SHORTEST_SECRET} characters long")
        return secret

    @field_validator("admin_token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        if token and not re.fullmatch("[!-~]+", token.get_secret_value()):
            raise ValueError("must be printable ASCII without spaces, so that a header can carry it")
        return token

    @field_validator("mail_from")
    @classmethod
    def _is_an_address(cls, address: str) -> str:
        try:
            return check_address(address)
        except Invalid:
            raise ValueError("must be an e-mail address, without a display name") from None

    @field_validator("oidc_issuer")
    @classmethod
    def _is_safe(cls, url: str | None) -> str | None:
        if url and not is_safe_url(url):
            raise ValueError("must be an https:// URL, or an http:// one on this machine")
        return url

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if bool(self.oidc_issuer) != bool(self.oidc_audience):
            raise ValueError("GRANTGRAPH_OIDC_ISSUER and GRANTGRAPH_OIDC_AUDIENCE must be set together")
        return self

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
