"""Certificates and roles."""
import datetime
import socket
import ssl

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from harness import METHODS, PATIENCE, Client, Daemon, fixed, refused

# The least role for each method. One that is missing here fails the tests below.
NEEDS = {
    "operator": "PutCell DeleteCell Apply Backup",
    "scheduler": "PutUe DeleteUe ReplaceUes Submit",
    "analyst": "GetStatus GetCell ListCells GetCapacity GetUe ListUes Dump Watch GetDue StreamDue"
    " ResolveUplink GetAperiodic Query Follow GetStats GetHistory GetMetrics"
    " Pairs Pairings Ports CsiRsOccasions Occasions Payload Aperiodic Cqi"
    " GetGrid AssignUplink Sfbc DownlinkDmrs UplinkDmrs Phich Leakage Rank Plan Audit",
}
ROLES = list(NEEDS)


def status_of(client, name):
    path = f"/{METHODS[name].containing_service.full_name}/{name}"
    call = client.channel.stream_stream(path)(iter([b""]), timeout=PATIENCE)
    try:
        next(call)
        call.cancel()
        return "OK"
    except grpc.RpcError as error:
        return error.code().name


def homemade(daemon, units, days=1):
    """A client whose certificate the site's CA has signed, but csictl would not have made."""
    ca = x509.load_pem_x509_certificate((daemon.dir / "ca.crt").read_bytes())
    ca_key = serialization.load_pem_private_key((daemon.dir / "ca.key").read_bytes(), None)
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.utcnow()
    subject = x509.Name(
        [x509.NameAttribute(x509.NameOID.COMMON_NAME, "homemade")]
        + [x509.NameAttribute(x509.NameOID.ORGANIZATIONAL_UNIT_NAME, unit) for unit in units]
    )
    certificate = x509.CertificateBuilder(
        ca.subject,
        subject,
        key.public_key(),
        1,
        now - datetime.timedelta(9),
        now + datetime.timedelta(days),
    ).sign(ca_key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    return Client(
        daemon.channel(
            certificate.public_bytes(pem),
            key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()),
        )
    )


@pytest.mark.parametrize("role", ROLES)
def test_each_role_may_call_its_methods_only(daemon, role):
    client = daemon.client(role)
    needs = {name: least for least, names in NEEDS.items() for name in names.split()}
    for name in METHODS:
        status = status_of(client, name)
        assert (status == "PERMISSION_DENIED") == (
            ROLES.index(role) > ROLES.index(needs[name])
        ), name
        assert status in ("OK", "INVALID_ARGUMENT", "PERMISSION_DENIED"), name


def test_a_bad_certificate_gets_its_reason_from_every_method(daemon, tmp_path):
    foreign = Daemon(tmp_path / "foreign").dir
    for client, reason in [
        (Client(daemon.channel(None, None)), "none was shown"),
        (homemade(daemon, ["operator"], days=-1), "expired"),
        (homemade(daemon, []), "OU=scheduler"),
        (homemade(daemon, ["analyst", "operator"]), "two roles"),
        (homemade(daemon, ["operator", "cell:x"]), "cell:N"),
        (daemon.client("server"), "purpose"),
        (
            Client(
                daemon.channel(
                    (foreign / "operator.crt").read_bytes(), (foreign / "operator.key").read_bytes()
                )
            ),
            "issuer",
        ),
    ]:
        with refused("UNAUTHENTICATED", reason):
            client.PutCell(cell={"id": 1})
        assert {status_of(client, name) for name in METHODS} == {"UNAUTHENTICATED"}
    assert homemade(daemon, ["operator"]).GetStatus().cells == 0


def test_a_certificate_can_be_limited_to_some_cells(daemon, client):
    client.Apply(site={"cells": [{"id": 2}], "ues": [fixed(0x46, 7), fixed(0x46, 7, cell=2)]})
    client.submit({"tti": 0}, {"tti": 0, "cell": 2})
    limited = daemon.client("limited", "--role operator --cells 2,3")
    for name, method in METHODS.items():
        field = method.input_type.fields_by_name.get("cell")
        if field and not field.message_type and name != "StreamDue":
            with refused("PERMISSION_DENIED", "cell 1"):
                next(getattr(limited, name)(cell=1))
    for call in (
        lambda: limited.PutUe(ue=fixed(1, 8)),
        lambda: limited.PutCell(cell={"id": 1}),
        lambda: limited.PutUe(ue={**fixed(1, 8, cell=2), "secondary_cells": [{"cell": 1}]}),
        lambda: limited.submit({"tti": 0}),
        lambda: limited.Query(filter={"cell": 1}),
    ):
        with refused("PERMISSION_DENIED", "cell 1"):
            call()
    (site,) = limited.Dump()
    assert (
        [one.id for one in site.cells] == [one.cell.id for one in limited.ListCells().cells] == [2]
    )
    for rows in (
        site.ues,
        [one.ue for one in limited.ListUes().ues],
        limited.Query().reports,
        limited.GetStats().rows,
        next(limited.Follow(cursor=0)).reports,
    ):
        assert [row.cell for row in rows] == [2]
    limited.Apply(site={"cells": [{"id": 3}]}, prune=True)
    assert [one.cell.id for one in client.ListCells().cells] == [1, 3]


def test_only_tls_1_3_is_spoken(daemon):
    context = ssl.create_default_context(cafile=daemon.dir / "ca.crt")
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    with socket.create_connection(daemon.address.split(":")) as plain, pytest.raises(ssl.SSLError):
        context.wrap_socket(plain, server_hostname="localhost")


def test_keys_and_databases_are_private(daemon):
    paths = [*daemon.dir.glob("*.key"), *daemon.dir.glob("*.db*")]
    assert len(paths) >= 7 and {path.stat().st_mode & 0o777 for path in paths} == {0o600}


def test_a_bundle_works_from_a_folder_of_its_own(daemon, tmp_path):
    daemon.ctl("cert issue enb-1 --role scheduler --cells 4 --days 7 --out", tmp_path / "enb")
    assert 'identity: "enb-1"' in daemon.ctl("-c", tmp_path / "enb/enb-1.yaml", "status").stdout
    assert [
        (row["role"], row["cells"], row["status"])
        for row in daemon.rows("cert list")
        if row["name"] == "enb-1"
    ] == [("scheduler", "4", "expiring")]
    assert "--force" in daemon.ctl("cert issue operator --role analyst", status=1).stderr
    daemon.ctl("cert issue ../x --role analyst", status=1)
