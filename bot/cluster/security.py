"""Dask's TLS from our settings."""

import ssl

from distributed import Security

from bot.thinker.settings import TlsSettings
from engine.errors import InputError


def security_from(tls: TlsSettings | None) -> Security:
    """For a client or a worker. InputError if the files are not what they should be."""
    if tls is None:
        return Security()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(tls.ca_file)
    except OSError as error:
        raise InputError(f"{tls.ca_file} is not a readable PEM certificate: {error.strerror}") from None
    try:
        context.load_cert_chain(tls.cert_file, tls.key_file, password="")  # never prompt for one
    except OSError as error:
        files = " and ".join(str(path) for path in (tls.cert_file, tls.key_file) if path)
        raise InputError(f"{files}: not a PEM certificate with its unencrypted key: {error.strerror}") from None
    cert, key = str(tls.cert_file), str(tls.key_file or tls.cert_file)
    return Security(
        require_encryption=True,
        tls_ca_file=str(tls.ca_file),
        tls_client_cert=cert,
        tls_client_key=key,
        tls_worker_cert=cert,
        tls_worker_key=key,
    )
