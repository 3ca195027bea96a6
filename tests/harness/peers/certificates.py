"""A certificate authority of the tests' own."""

from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PEM = serialization.Encoding.PEM


def _days_from_now(days):
    return datetime.now(UTC) + timedelta(days=days)


class Authority:
    """Its files are in `folder`, and `root` is the one to trust."""

    def __init__(self, folder, name="root"):
        self._folder, self._key = folder, ec.generate_private_key(ec.SECP256R1())
        self._name = x509.Name.from_rfc4514_string(f"CN={name}")
        self.root = folder / f"{name}.crt"
        signs = x509.KeyUsage(*[False] * 5, True, True, False, False)  # certificates and revocation lists
        self._sign(self.root, self._name, self._key, [x509.BasicConstraints(ca=True, path_length=None), signs])

    def _sign(self, path, subject, key, extensions):
        builder = x509.CertificateBuilder(
            self._name, subject, key.public_key(), x509.random_serial_number(), _days_from_now(-1), _days_from_now(1)
        )
        for extension in [
            *extensions,
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key()),
        ]:
            builder = builder.add_extension(extension, critical=isinstance(extension, x509.BasicConstraints))
        path.write_bytes(builder.sign(self._key, hashes.SHA256()).public_bytes(PEM))

    def issue(self, name, address=None, password=None):
        """Answers the files of a certificate and of its key."""
        key = ec.generate_private_key(ec.SECP256R1())
        certificate, key_file = self._folder / f"{name}.crt", self._folder / f"{name}.key"
        names = [x509.DNSName(name), *([x509.IPAddress(ip_address(address))] if address else [])]
        self._sign(certificate, x509.Name.from_rfc4514_string(f"CN={name}"), key, [x509.SubjectAlternativeName(names)])
        lock = serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
        key_file.touch(0o600)
        key_file.write_bytes(key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, lock))
        return certificate, key_file

    def write_revocation_list(self, path, *certificates):
        builder = x509.CertificateRevocationListBuilder(self._name, _days_from_now(-1), _days_from_now(1))
        for certificate in certificates:
            number = x509.load_pem_x509_certificate(certificate.read_bytes()).serial_number
            builder = builder.add_revoked_certificate(
                x509.RevokedCertificateBuilder(number, _days_from_now(-1)).build()
            )
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(builder.sign(self._key, hashes.SHA256()).public_bytes(PEM))
