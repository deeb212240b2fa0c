"""Certificates for a cluster. Whoever can reach an unprotected scheduler or worker can run code on it."""

import ssl
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, model_validator

from leapmc.errors import InputError
from leapmc.inputs.files import read_bytes
from leapmc.inputs.origin import origin
from leapmc.inputs.spec import Spec

_ROLES = ("client", "scheduler", "worker")


def beside_file(path: str) -> str:
    return str(origin().folder / Path(path).expanduser())


def _readable(path: str) -> str:
    read_bytes(Path(path), megabytes=1)
    return path


_File = Annotated[str, AfterValidator(beside_file), AfterValidator(_readable)]


class _Certificates:
    def security(self) -> Any:
        raise NotImplementedError

    def for_workers(self) -> dict[str, str]:
        """By content, for hosts that share no files with this one."""
        found = self.security().get_tls_config_for_role("worker")
        keys = {"tls_ca_file": found["ca_file"], "tls_worker_cert": found["cert"], "tls_worker_key": found["key"]}
        return {key: text if "\n" in text else Path(text).read_text() for key, text in keys.items()}


class Tls(Spec, _Certificates):
    """PEM files. The one certificate serves every role that the driver starts."""

    ca: _File
    cert: _File
    key: _File | None = None  # None if it is in the certificate's file

    @model_validator(mode="after")
    def _usable(self) -> Self:
        try:
            ssl.create_default_context(cafile=self.ca).load_cert_chain(self.cert, self.key, password="")
        except ssl.SSLError as error:
            raise InputError(
                f"these must be PEM files: an authority, a certificate and its key, with no passphrase ({error.reason})"
            ) from None
        return self

    def security(self) -> Any:
        from distributed import Security

        files = {f"tls_{role}_cert": self.cert for role in _ROLES}
        files |= {f"tls_{role}_key": self.key or self.cert for role in _ROLES}
        return Security(require_encryption=True, tls_ca_file=self.ca, **files)


class TemporaryTls(_Certificates):
    """Made for one run."""

    @cached_property
    def _security(self) -> Any:
        from distributed import Security

        try:
            return Security.temporary()
        except ImportError:
            raise InputError(
                "making certificates needs cryptography: install leapmc with the extra `cluster`"
            ) from None

    def security(self) -> Any:
        return self._security
