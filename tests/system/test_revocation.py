"""Revocation lists of several CAs, and chains."""
import calendar
import re

import pytest
from cryptography import x509

from harness import refused
from pki import Holder, add, lists_in
from test_access import authority_of
from test_operating import hang_up


def test_an_outside_lists_end_is_announced(idle):
    outside = Holder("outside")
    crl = outside.crl(end=3)
    add(idle.dir / "ca.crt", outside.pem)
    add(idle.dir / "ca.crl", crl)
    end = calendar.timegm(x509.load_pem_x509_crl(crl).next_update.timetuple())
    client = idle.start().operator
    assert re.search("warning: .*CN=outside.* expires", idle.ctl("status").stderr)
    assert client.GetStatus().crl_expires == end * 10**6
    metric = f'csid_crl_expiry_timestamp_seconds{{issuer="CN=outside"}} {end}\n'
    assert metric in client.GetMetrics().text
    assert re.search("level=warning event=crl-expiring .*CN=outside", idle.log)


@pytest.mark.parametrize(
    "validity, words",
    [({"end": -1}, "expired"), ({"start": 1}, "not valid yet"), (None, "no revocation list")],
)
def test_an_unusable_list_shuts_out_only_its_own_cas_clients(idle, validity, words):
    outside = Holder("outside")
    guest = Holder("guest", outside, "analyst")
    add(idle.dir / "ca.crt", outside.pem)
    add(idle.dir / "ca.crl", outside.crl(**validity) if validity else b"", first=True)
    assert re.search(f"CN=outside.*{words}", idle.start().ctl("status").stderr)
    with refused("UNAUTHENTICATED", "CN=outside", words):
        guest.client(idle).GetStatus()
    add(idle.dir / "ca.crl", outside.crl(start=-2))
    hang_up(idle)
    assert guest.client(idle).GetStatus().identity == "guest"
    assert not idle.ctl("status").stderr


@pytest.mark.parametrize("ending", ["list", "intermediate"])
def test_a_stream_ends_with_any_part_of_its_chain(idle, ending):
    root, soon = Holder("root"), 4 / 86400
    middle = Holder("middle", root, days=soon if ending == "intermediate" else 90)
    add(idle.dir / "ca.crt", root.pem)
    add(idle.dir / "ca.crl", root.crl() + middle.crl(end=soon if ending == "list" else 90))
    with refused("UNAUTHENTICATED", "expired"):
        list(Holder("guest", middle, "analyst").client(idle.start()).Watch())


@pytest.mark.parametrize("in_ca_file", [True, False])
@pytest.mark.parametrize("level", [0, 1])
def test_a_revoked_intermediate_takes_its_clients_along(idle, in_ca_file, level):
    root = Holder("root")
    upper, sibling = Holder("upper", root), Holder("sibling", root)
    lower = Holder("lower", upper)
    guest, other = Holder("guest", lower, "analyst"), Holder("other", sibling, "analyst")
    cas, own = [root, upper, lower, sibling], (idle.dir / "ca.crl").read_bytes()
    add(idle.dir / "ca.crt", b"".join(ca.pem for ca in (cas if in_ca_file else [root])))
    add(idle.dir / "ca.crl", b"".join(ca.crl() for ca in cas))
    watch = guest.client(idle.start()).Watch()
    next(watch)
    (idle.dir / "ca.crl").write_bytes(
        own + b"".join(ca.crl(cas[level + 1]) if ca is cas[level] else ca.crl() for ca in cas)
    )
    hang_up(idle)
    with refused("UNAUTHENTICATED", "revoked", ["CN=upper", "CN=lower"][level]):
        guest.client(idle).GetStatus()
    with refused("UNAUTHENTICATED", "revoked"):
        next(watch)
    assert other.client(idle).GetStatus().identity == "other"


def test_a_root_without_a_list_is_warned_of_and_its_intermediate_works(idle):
    root = Holder("root")
    middle = Holder("middle", root)
    add(idle.dir / "ca.crt", root.pem + middle.pem)
    add(idle.dir / "ca.crl", middle.crl())
    assert Holder("guest", middle, "analyst").client(idle.start()).GetStatus().identity == "guest"
    assert re.search("CN=root.*no revocation list", idle.ctl("status").stderr)


def test_a_list_that_is_cut_short_or_forged_is_refused(idle):
    outside, own = Holder("outside"), (idle.dir / "ca.crl").read_bytes()
    add(idle.dir / "ca.crt", outside.pem)
    for crl, words in (outside.crl()[:-60], "damaged"), (Holder("outside").crl(), "not signed"):
        (idle.dir / "ca.crl").write_bytes(own + crl)
        assert words in idle.fail_untouched()


def test_a_list_that_another_trusted_ca_has_signed_is_refused(idle):
    outside, other = Holder("outside"), Holder("other")
    add(idle.dir / "ca.crt", outside.pem + other.pem)
    add(idle.dir / "ca.crl", outside.crl(signer=other))
    assert "CN=outside has not signed" in idle.fail_untouched()


def test_a_delta_list_is_refused_since_its_revocations_would_be_ignored(idle):
    outside = Holder("outside")
    thief = Holder("thief", outside, "analyst")
    delta = outside.crl(thief, start=-1, extension=x509.DeltaCRLIndicator(1))
    add(idle.dir / "ca.crt", outside.pem)
    add(idle.dir / "ca.crl", outside.crl() + delta)
    assert re.search("CN=outside is a delta CRL.* complete list", idle.fail_untouched())


@pytest.mark.parametrize("first", [True, False])
def test_revoking_keeps_other_lists_and_earlier_revocations(idle, first):
    outside = Holder("outside")
    guest, thief = Holder("guest", outside, "analyst"), Holder("thief", outside, "analyst")
    foreign = b"# From the outside CA\n" + outside.crl(thief)
    idle.ctl("cert revoke scheduler")
    add(idle.dir / "ca.crt", outside.pem, first)
    add(idle.dir / "ca.crl", foreign, first)
    idle.ctl("cert revoke analyst")
    assert foreign in (idle.dir / "ca.crl").read_bytes()
    revoked = [row["name"] for row in idle.rows("cert list") if row["status"] == "revoked"]
    assert revoked == ["analyst", "scheduler"]
    idle.start()
    for client in idle.client("scheduler"), idle.client("analyst"), thief.client(idle):
        with refused("UNAUTHENTICATED", "revoked"):
            client.GetStatus()
    assert guest.client(idle).GetStatus().identity == "guest"
    assert idle.client("later", "--role analyst").GetStatus().identity == "later"


def test_two_lists_of_the_own_ca_become_one(idle):
    path = idle.dir / "ca.crl"
    empty = path.read_bytes()
    idle.ctl("cert revoke scheduler")
    add(path, empty, first=True)
    idle.ctl("cert revoke analyst")
    assert [len(crl) for crl in lists_in(path)] == [2]


def test_revoking_leaves_a_damaged_file_or_one_without_the_own_list_alone(idle):
    path, foreign = idle.dir / "ca.crl", Holder("outside").crl()
    for text, words in (path.read_bytes() + foreign[:-60], "damaged"), (foreign, "no list of"):
        path.write_bytes(text)
        assert words in idle.ctl("cert revoke analyst", status=1).stderr
        assert path.read_bytes() == text


def test_a_list_has_the_extensions_of_rfc_5280(idle):
    ca, _ = authority_of(idle)
    key_id = ca.extensions.get_extension_for_class(x509.SubjectKeyIdentifier).value.digest
    numbers = []
    for name in "analyst", "scheduler", "operator":
        (crl,) = lists_in(idle.dir / "ca.crl")
        number = crl.extensions.get_extension_for_class(x509.CRLNumber)
        key = crl.extensions.get_extension_for_class(x509.AuthorityKeyIdentifier)
        assert key.value.key_identifier == key_id and not number.critical and not key.critical
        numbers.append(number.value.crl_number)
        idle.ctl("cert revoke", name)
    assert numbers == [1, 2, 3]


def test_revoking_warns_if_the_daemon_reads_another_file(idle):
    assert "warning" not in idle.ctl("cert revoke analyst").stderr
    assert "does not name" in idle.configure(crl=None).ctl("cert revoke scheduler").stderr
