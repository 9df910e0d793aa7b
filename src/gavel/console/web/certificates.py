"""A self-signed certificate for a server that was given none."""

import ipaddress
import socket
import time
from datetime import datetime, timedelta, timezone
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from gavel.console.web import private_files

_VALID = timedelta(days=820)  # iPads refuse one that is valid for more than 825.
_RENEWED_AFTER = timedelta(days=730)
_PEM = serialization.Encoding.PEM


def own_certificate(host: str) -> tuple[Path, Path]:
    """The files of the certificate and its key. They are kept, so that browsers ask only once."""
    folder = private_files.folder()
    key, certificate = folder / f"{host}-key.pem", folder / f"{host}.pem"
    if key.exists() and abs(time.time() - key.stat().st_mtime) > _RENEWED_AFTER.total_seconds():
        key.unlink()
    if not key.exists():
        certificate.unlink(missing_ok=True)
    private_files.kept(key.name, _new_key)
    return private_files.kept(certificate.name, lambda: _signed(host, key)), key


def fingerprint(certificate: Path) -> str:
    """Its SHA-256, as browsers show it."""
    loaded = x509.load_pem_x509_certificate(certificate.read_bytes())
    return loaded.fingerprint(hashes.SHA256()).hex(":").upper()


def _new_key() -> bytes:
    key = ec.generate_private_key(ec.SECP256R1())
    return key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def _signed(host: str, key_file: Path) -> bytes:
    key = serialization.load_pem_private_key(key_file.read_bytes(), password=None)
    assert isinstance(key, ec.EllipticCurvePrivateKey)
    machine, now = socket.gethostname(), datetime.now(timezone.utc)
    hosts = dict.fromkeys([host, machine, f"{machine}.local", "localhost", "127.0.0.1", "::1"])
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"Gavel on {host}"[:64])])
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + _VALID)
        .add_extension(x509.SubjectAlternativeName(list(map(_name, hosts))), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
        .public_bytes(_PEM)
    )


def _name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())
