"""CAs, certificates and revocation lists that csictl has not made."""
import datetime
import re

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from harness import Client

PEM = serialization.Encoding.PEM


def in_days(days):
    return datetime.datetime.utcnow() + datetime.timedelta(days)


class Holder:
    """A key and its certificate: a client's if it has a role, else a CA's."""

    def __init__(self, name, issuer=None, role=None, days=400):
        self.key, self.issuer = ec.generate_private_key(ec.SECP256R1()), issuer
        parts = [x509.NameAttribute(x509.NameOID.COMMON_NAME, name)]
        if role:
            parts.append(x509.NameAttribute(x509.NameOID.ORGANIZATIONAL_UNIT_NAME, role))
        self.name, signer = x509.Name(parts), issuer or self
        self.certificate = (
            x509.CertificateBuilder(
                signer.name,
                self.name,
                self.key.public_key(),
                x509.random_serial_number(),
                in_days(-9),
                in_days(days),
            )
            .add_extension(x509.BasicConstraints(not role, None), critical=True)
            .sign(signer.key, hashes.SHA256())
        )
        self.pem = self.certificate.public_bytes(PEM)
        self.key_pem = self.key.private_bytes(
            PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )

    def chain(self):
        """All but the root."""
        return self.pem + self.issuer.chain() if self.issuer else b""

    def crl(self, *revoked, start=-5, end=90, extension=None, signer=None):
        builder = x509.CertificateRevocationListBuilder(self.name, in_days(start), in_days(end))
        for one in revoked:
            entry = x509.RevokedCertificateBuilder(one.certificate.serial_number, in_days(-1))
            builder = builder.add_revoked_certificate(entry.build())
        if extension:
            builder = builder.add_extension(extension, critical=True)
        return builder.sign((signer or self).key, hashes.SHA256()).public_bytes(PEM)

    def client(self, daemon):
        return Client(daemon.channel(self.chain(), self.key_pem))


def add(path, text, first=False):
    path.write_bytes(text + path.read_bytes() if first else path.read_bytes() + text)


def lists_in(path):
    blocks = re.findall(b"(?s)-----BEGIN X509 CRL.*?END X509 CRL-----", path.read_bytes())
    return [x509.load_pem_x509_crl(block) for block in blocks]
