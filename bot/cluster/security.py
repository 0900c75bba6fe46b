"""Builds Dask's TLS settings, from the config's files or from a key that is made for one local cluster."""

import os
import ssl
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from distributed import Security

from bot.config.thinking import TlsSettings
from engine.errors import InputError


def security_from(tls: TlsSettings | None) -> Security:
    """Returns Dask's security settings for these files. Raises InputError if a file cannot be used."""
    if tls is None:
        return Security()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(tls.ca_file)
    except OSError as error:
        raise InputError(f"{tls.ca_file} is not a readable PEM certificate: {error.strerror}") from None
    try:
        context.load_cert_chain(tls.cert_file, tls.key_file, password="")  # never prompt for a password
    except OSError as error:
        files = " and ".join(str(path) for path in (tls.cert_file, tls.key_file) if path)
        raise InputError(f"{files}: not a PEM certificate with its unencrypted key: {error.strerror}") from None
    return _security(str(tls.ca_file), str(tls.cert_file), str(tls.key_file or tls.cert_file))


def one_time_security() -> Security:
    """Makes a new key for a local cluster, whose workers get it through the pipe that starts them."""
    certificate, key = _new_key()
    return _security(certificate, certificate, key)


def one_time_files(folder: Path) -> TlsSettings:
    """Writes a new key to a file that only this account can read, for a scheduler and workers in other programs."""
    descriptor, name = tempfile.mkstemp(prefix="cluster-", suffix=".pem", dir=folder)
    with os.fdopen(descriptor, "w") as file:
        file.writelines(_new_key())
    return TlsSettings(ca_file=Path(name), cert_file=Path(name))


def _new_key() -> tuple[str, str]:
    """Makes a self-signed certificate and its key, both in PEM form.

    Dask's `Security.temporary` would do, but it expires after a year, which a daemon may outlive.
    """
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "rollgammon")])
    certificate = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
    )
    certificate = certificate.not_valid_before(datetime(1970, 1, 1, tzinfo=UTC))
    certificate = certificate.not_valid_after(datetime(9999, 12, 31, tzinfo=UTC))
    public = certificate.sign(key, SHA256()).public_bytes(Encoding.PEM).decode()
    return public, key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()


def _security(authority: str, cert: str, key: str) -> Security:
    """Builds Dask's security settings. Each argument is a file's name, or the PEM text itself."""
    return Security(
        require_encryption=True,
        tls_ca_file=authority,
        tls_client_cert=cert,
        tls_client_key=key,
        tls_scheduler_cert=cert,
        tls_scheduler_key=key,
        tls_worker_cert=cert,
        tls_worker_key=key,
    )
