"""A folder with a fleet's certificate authority, and an SROS2 keystore for each of its machines."""

from datetime import datetime, timedelta, timezone
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs7
from cryptography.x509.oid import NameOID

from gavel.atomic import write_atomically
from gavel.errors import InputError
from gavel_ros.security import documents
from gavel_ros.security.guard import ENABLE, STRATEGY
from gavel_ros.security.rights import Rights

AUTHORITY = "authority"
LONGEST_ENCLAVE = 64  # X.509's limit on a common name.
# A robot without a clock battery may wake up years in the past.
_VALID_FROM = datetime(2000, 1, 1, tzinfo=timezone.utc)
_VALID_FOR = timedelta(days=3650)
_PEM = serialization.Encoding.PEM
# A sourced file learns its own path only from bash and zsh.
_SETUP = f"""\
# Gives every ROS 2 process of this shell the keys of {{enclave}}. Source it in bash or zsh.
export ROS_SECURITY_KEYSTORE="$(cd "$(dirname "${{{{BASH_SOURCE[0]:-$0}}}}")" >/dev/null && pwd)"
export ROS_SECURITY_ENCLAVE_OVERRIDE={{enclave}}
export {ENABLE}=true {STRATEGY}=Enforce
"""


def _named(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


_ISSUER = _named("Gavel fleet")


def enclave_of(machine: str) -> str:
    return f"/gavel/{machine}"


class Keystore:
    """Keys that the `folder` holds already are kept, so copies of them stay valid."""

    def __init__(self, folder: Path, *, open_nav2: bool) -> None:
        self._folder = folder
        if folder.exists() and any(folder.iterdir()) and not (folder / AUTHORITY).is_dir():
            raise InputError(f"{folder} holds other files. Name a new folder with --out.")
        self._key = _key_in(self._make_folder(AUTHORITY) / "key.pem")
        self._valid = (_VALID_FROM, datetime.now(timezone.utc) + _VALID_FOR)
        if not (file := folder / AUTHORITY / "cert.pem").exists():
            write_atomically(file, self._certify(_ISSUER, self._key).public_bytes(_PEM))
        try:
            self._certificate = x509.load_pem_x509_certificate(file.read_bytes())
        except ValueError:
            raise damaged(file) from None
        self._governance = documents.governance(open_nav2=open_nav2)

    def issue(self, machine: str, rights: Rights) -> Path:
        """Write all that one machine needs, and return its folder, which has no links."""
        enclave = enclave_of(machine)
        folder = self._make_folder(f"{machine}/enclaves{enclave}")
        certificate = self._certify(_named(enclave), _key_in(folder / "key.pem"))
        files = {"cert.pem": certificate.public_bytes(_PEM)}
        for name in ("identity_ca.cert.pem", "permissions_ca.cert.pem"):
            files[name] = self._certificate.public_bytes(_PEM)
        permissions = documents.permissions(enclave, rights, self._valid)
        for name, document in (("governance", self._governance), ("permissions", permissions)):
            files |= {f"{name}.xml": document, f"{name}.p7s": self._signed(document)}
        for name, content in files.items():
            write_atomically(folder / name, content)
        setup = self._folder / machine / "setup.sh"
        write_atomically(setup, _SETUP.format(enclave=enclave).encode())
        return setup.parent

    def _make_folder(self, path: str) -> Path:
        """Every level is closed to other users, whichever of them is copied."""
        folder = self._folder
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name in path.split("/"):
            (folder := folder / name).mkdir(mode=0o700, exist_ok=True)
        return folder

    def _certify(self, subject: x509.Name, key: ec.EllipticCurvePrivateKey) -> x509.Certificate:
        is_authority = key is self._key
        return (
            x509.CertificateBuilder()
            .subject_name(subject)
            .issuer_name(_ISSUER)
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(self._valid[0])
            .not_valid_after(self._valid[1])
            .add_extension(x509.BasicConstraints(is_authority, None), critical=is_authority)
            .sign(self._key, hashes.SHA256())
        )

    def _signed(self, document: bytes) -> bytes:
        options = [pkcs7.PKCS7Options.Text, pkcs7.PKCS7Options.DetachedSignature]
        signer = pkcs7.PKCS7SignatureBuilder().set_data(document)
        signer = signer.add_signer(self._certificate, self._key, hashes.SHA256())
        return signer.sign(serialization.Encoding.SMIME, options)


def _key_in(file: Path) -> ec.EllipticCurvePrivateKey:
    """The key that a file holds, made first if there is none. DDS Security names the curve."""
    if not file.exists() or not file.stat().st_size:
        file.touch(mode=0o600)
        new, plain = ec.generate_private_key(ec.SECP256R1()), serialization.NoEncryption()
        write_atomically(file, new.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, plain))
    try:
        key = serialization.load_pem_private_key(file.read_bytes(), password=None)
    except (TypeError, ValueError):
        key = None
    if not isinstance(key, ec.EllipticCurvePrivateKey):
        raise damaged(file)
    return key


def damaged(file: Path) -> InputError:
    return InputError(f"{file} is not as `gavel keys` wrote it. Restore it, or name a new --out.")
