"""How csictl reads captures: their forms, RLC, ciphering, and the frames that it leaves out."""
import gzip
import random
import re
import shutil
import struct
import subprocess
from xml.etree import ElementTree

import pytest
import yaml

from frames import (
    SOME_MAC_I, UPLINK, exported, gsmtap_2, gsmtap_3, ipv4, mac, mac_framed, pcap, pcapng, pdcp,
    rlc, srb, udp, wrappings,
)
from harness import BUILD, ENV, csictl, read_csv, reference

SETUP = bytes.fromhex("600080a4e0002614350c")  # DL-CCCH: TM3, CQI index 38
COMMAND_EEA0, COMMAND_EEA2 = bytes.fromhex("300020"), bytes.fromhex("300220")
SECURITY_COMPLETE, SECURITY_FAILURE = bytes.fromhex("2800"), bytes.fromhex("3000")
REQUEST, RECONFIGURATION_COMPLETE = bytes.fromhex("5123456789a6"), bytes.fromhex("1000")
HANDOVER = bytes.fromhex("20080002048d000000000000")  # to the RNTI 0x1234


def change(index):
    """A reconfiguration with this cqi-pmi-ConfigIndex, which is ten bits of the message."""
    known = int("220201011b380e480508", 16)
    return (known & ~(1023 << 14) | index << 14).to_bytes(10, "big")


def setup_frame(rnti=0x46):
    return mac_framed(mac((28, bytes(6)), (0, SETUP)), rnti)


def on_srb1(*pdus, **framing):
    return [mac_framed(mac((1, pdu)), **framing) for pdu in pdus]


@pytest.fixture
def show(tmp_path):
    """Runs `rrc show` on a file, or on a list of MAC frames."""

    def show(capture, name="capture", **options):
        (tmp_path / name).write_bytes(pcap(147, capture) if isinstance(capture, list) else capture)
        return csictl("rrc show -o csv", tmp_path / name, **options)

    return show


def found(done):
    return [(int(row["frame"]), int(row["cqi_pmi_config_index"])) for row in read_csv(done.stdout)]


def indexes(done):
    return [index for _, index in found(done)]


@pytest.fixture
def piped_tshark(tmp_path):
    """An environment in which tshark's output goes through a shell command."""

    def piped_tshark(command):
        (tmp_path / "bin").mkdir(exist_ok=True)
        (tmp_path / "bin/tshark").write_text(
            f'#!/bin/sh\n{shutil.which("tshark")} "$@" | {command}\n'
        )
        (tmp_path / "bin/tshark").chmod(0o755)
        return {**ENV, "PATH": f"{tmp_path}/bin:/usr/bin:/bin"}

    return piped_tshark


@pytest.mark.parametrize("form", wrappings(b""))
def test_each_form_of_capture_gives_its_message(show, form):
    done = show(wrappings(change(77))[form])
    assert indexes(done) == [77] and not done.stderr


@pytest.mark.parametrize("form", ["ethernet", "vlan", "fragments", "pdcp without header"])
def test_wireshark_finds_the_same_message_in_what_the_tests_build(form):
    heuristics = "--enable-heuristic mac_lte_udp --enable-heuristic pdcp_lte_udp"
    command = f"tshark -nr - {heuristics} -T fields -e lte-rrc.cqi_pmi_ConfigIndex".split()
    said = subprocess.run(command, input=wrappings(change(77))[form], capture_output=True)
    assert said.stdout.split() == [b"77"]


def test_a_format_that_only_wireshark_knows_is_left_to_it(show):
    """The "modified" pcap has 8 more bytes for each frame. Both messages of its frame count."""
    two = mac_framed(mac((1, rlc(0, pdcp(change(5)), pdcp(change(6), 1)))))
    frame = bytes(12) + b"\x08\0" + ipv4(udp(b"mac-lte" + two))
    record = struct.pack("<4I8x", 0, 0, len(frame), len(frame))
    assert found(show(pcap(1, [], magic=0xA1B2CD34) + record + frame)) == [(1, 5), (1, 6)]


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
@pytest.mark.parametrize(
    "content",
    [pcap(147, [srb(0, change(9))]), change(9).hex().encode("utf-16")],
    ids=["capture", "text"],
)
def test_the_standard_input_may_be_a_pipe(pack, content):
    command = [BUILD / "bin/csictl", "rrc", "show", "-o", "csv", "-"]
    done = subprocess.run(command, input=pack(content), capture_output=True, env=ENV, check=True)
    assert read_csv(done.stdout.decode())[0]["cqi_pmi_config_index"] == "9"


def test_the_users_wireshark_profile_changes_nothing(show, tmp_path):
    profile = tmp_path / ".config/wireshark"
    profile.mkdir(parents=True)
    (profile / "disabled_protos").write_text("lte_rrc\nexported_pdu\n")
    env = {**ENV, "HOME": str(tmp_path), "WIRESHARK_CONFIG_DIR": str(profile)}
    assert indexes(show([setup_frame()], env=env)) == [38]


def test_gsmtap_3_names_the_cell(tmp_path):
    (tmp_path / "phone.pcap").write_bytes(pcap(228, [ipv4(gsmtap_3(SETUP, 8, pci=301))]))
    site = yaml.safe_load(csictl("rrc import", tmp_path / "phone.pcap").stdout)
    assert site["cells"][0]["pci"] == 301


def test_a_message_under_a_wrong_label_is_read_only_if_it_is_whole(show):
    paging = bytes.fromhex("20")  # of systemInfoModification alone
    labelled = [(paging, 7), (SETUP, 6), (SETUP + b"\xff" * 3, 6)]
    done = show(pcap(228, [ipv4(gsmtap_3(*pair)) for pair in labelled]))
    assert found(done) == [(2, 38)]
    assert "frame 2 is labelled as MCCH" in done.stderr and "frame 3 is malformed" in done.stderr


def test_a_frame_may_hold_several_messages_among_other_elements(show):
    three = rlc(0, *(pdcp(change(index), index) for index in (1, 2, 3)))
    elements = [(31, b""), (29, b"\x1f"), (3, bytes(300)), (1, b"\0\4"), (1, three)]
    frame = mac_framed(mac(*elements, (2, rlc(0, pdcp(change(4)))), (31, bytes(5))))
    assert found(show([frame])) == [(1, 1), (1, 2), (1, 3), (1, 4)]


def test_a_control_element_of_fixed_size_has_no_length_field(show):
    """The LCIDs of TS 36.321 Table 6.2.1-1, with the sizes of 6.1.3."""
    sizes = {13: 0, 14: 1, 15: 1, 17: 0, 18: 1, 19: 1, 20: 4, 22: 2, 23: 0, 24: 4, 26: 0, 27: 1}
    sizes |= {28: 6, 29: 1, 30: 0, 31: 0}
    frames = [
        mac_framed(bytes([0x20 | lcid, 1]) + bytes(size) + rlc(sn, pdcp(change(lcid), sn)))
        for sn, (lcid, size) in enumerate(sizes.items())
    ]
    done = show(frames)
    assert indexes(done) == list(sizes) and "left out" not in done.stderr


def test_uplink_subheaders_are_read_by_their_own_table(show):
    """TS 36.321 Table 6.2.1-2. Beside a CCCH, the bits R and F2 are a channel quality report."""
    sizes = {14: 1, 15: 2, 17: 1, 18: 4, 19: 1, 20: 2, 21: 0, 26: 1, 28: 1, 29: 1, 30: 3, 31: 0}
    pdus = [
        bytes([0x20 | lcid, 1]) + bytes(size) + rlc(sn, pdcp(RECONFIGURATION_COMPLETE, sn))
        for sn, (lcid, size) in enumerate(sizes.items())
    ]
    pdus += [bytes([0xE0 | lcid, len(REQUEST), 31]) + REQUEST for lcid in (0, 11, 12)]
    done = show([*(mac_framed(pdu, 0x47, UPLINK) for pdu in pdus), setup_frame()])
    assert indexes(done) == [38] and "left out" not in done.stderr


def test_a_ccch_with_a_power_headroom_report_is_nb_iot(show):
    """The report's byte comes first, and the length does not count it (TS 36.321 6.1.3.10)."""
    pdu = bytes([0x20 | 13, len(REQUEST), 31, 0x15]) + REQUEST
    assert "frame 1 is NB-IoT" in show([mac_framed(pdu, direction=UPLINK), setup_frame()]).stderr


def test_the_segments_of_two_ues_with_one_ue_id_stay_apart(show):
    halves = [
        on_srb1(rlc(0, sdu[:9], ends=False), rlc(1, sdu[9:], starts=False), rnti=rnti)
        for rnti, sdu in [(0x46, pdcp(change(11))), (0x47, pdcp(change(22)))]
    ]
    done = show([frame for pair in zip(*halves) for frame in pair])
    assert found(done) == [(3, 11), (4, 22)] and not done.stderr
    assert [int(row["rnti"], 0) for row in read_csv(done.stdout)] == [0x46, 0x47]


def amd_pdu(sn, stream, bounds, start, end, **segment):
    """The bytes from `start` to `end` of a stream of SDUs that end at `bounds`."""
    cuts = [start, *(bound for bound in bounds if start < bound < end), end]
    pieces = [stream[a:b] for a, b in zip(cuts, cuts[1:])]
    return rlc(sn, *pieces, starts=start in [0, *bounds], ends=end in bounds, **segment)


def test_each_message_comes_once_however_rlc_cuts_repeats_and_reorders(show):
    """The sequence numbers wrap on the way."""
    choose = random.Random(15)
    sdus = [pdcp(change(index), index) for index in range(500)]
    stream, bounds = b"".join(sdus), [len(sdus[0]) * (i + 1) for i in range(len(sdus))]
    pdus, start, sn = [], 0, 0
    while start < len(stream):
        end = min(len(stream), start + choose.choice([2, 2, 2, 3, 3, 3, 4, 35]))
        cut = choose.randrange(start + 1, end) if end - start > 1 else start
        whole = amd_pdu(sn, stream, bounds, start, end)
        forms = [[whole], [whole, whole]]
        if cut > start:
            head = amd_pdu(sn, stream, bounds, start, cut, offset=0)
            tail = amd_pdu(sn, stream, bounds, cut, end, offset=cut - start, last=True)
            forms += [[tail, head], [head, whole, tail]]
        for pdu in choose.choice(forms):
            pdus.insert(max(0, len(pdus) - choose.randrange(4)), pdu)
        start, sn = end, sn + 1
    done = show([setup_frame(), *on_srb1(*pdus)])
    assert sn > 1024 and sorted(indexes(done)[1:]) == list(range(500))
    assert "lacks" not in done.stderr


def test_what_rlc_lacks_or_gets_late_is_named(show):
    half = rlc(4, pdcp(change(4))[:5], ends=False)
    whole = [srb(sn, change(sn)) for sn in (1, 0, 3)]
    done = show([setup_frame(), *whole, *on_srb1(half)])
    assert indexes(done) == [38, 1, 0, 3]
    assert "frame 3 is late" in done.stderr
    assert "frame 4 is next after RLC PDUs that the capture lacks" in done.stderr
    assert "frame 5 is part of an RRC message" in done.stderr


def test_rlc_starts_again_after_a_setup_or_a_handover_within_the_cell(show):
    first = [setup_frame(), srb(0, change(1)), srb(1, change(2))]
    done = show([*first, *first, srb(0, change(3)), srb(1, change(2))])
    assert indexes(done) == [38, 1, 2, 38, 1, 2, 3, 2] and not done.stderr


def secured(command, answer, rnti=0x46):
    return [
        setup_frame(rnti),
        srb(0, command, SOME_MAC_I, rnti=rnti),
        srb(0, answer, SOME_MAC_I, rnti=rnti, direction=UPLINK),
        srb(1, change(50), SOME_MAC_I, rnti=rnti),
        srb(2, change(51), SOME_MAC_I, rnti=rnti),
    ]


def test_ciphertext_that_decodes_is_not_passed_on_and_other_ues_are_read(show):
    ciphered = secured(COMMAND_EEA2, SECURITY_COMPLETE)
    done = show(ciphered + secured(COMMAND_EEA0, SECURITY_COMPLETE, 0x47))
    assert found(done) == [(1, 38), (6, 38), (9, 50), (10, 51)]
    (warning,) = done.stderr.splitlines()
    assert "RNTI 0x46 is ciphered (EEA2) from SecurityModeComplete in frame 3" in warning


def test_ciphering_ends_with_its_connection_and_needs_the_ues_consent(show):
    done = show(secured(COMMAND_EEA2, SECURITY_COMPLETE) + secured(COMMAND_EEA2, SECURITY_FAILURE))
    assert indexes(done) == [38, 38, 50, 51]


def test_a_capture_of_the_downlink_alone_is_ciphered_from_the_command_on(show):
    frames = secured(COMMAND_EEA2, SECURITY_COMPLETE)
    done = show(frames[:2] + frames[3:])
    assert indexes(done) == [38] and "from SecurityModeCommand in frame 2" in done.stderr


def test_a_handover_keeps_the_ciphering_or_its_absence(show):
    arrived = srb(0, change(60), SOME_MAC_I, rnti=0x1234)
    done = show([*secured(COMMAND_EEA2, SECURITY_COMPLETE), arrived])
    assert 60 not in indexes(done) and "RNTI 0x1234 seems to be ciphered" in done.stderr
    clear = secured(COMMAND_EEA0, SECURITY_COMPLETE, 0x47)
    handover = srb(3, HANDOVER, SOME_MAC_I, rnti=0x47)
    done = show([*secured(COMMAND_EEA2, SECURITY_COMPLETE), *clear, handover, arrived])
    assert ",60," in done.stdout


def test_a_capture_that_begins_within_a_connection_is_judged_by_its_pdus(show):
    choose = random.Random(15)
    noise = [srb(9, choose.randbytes(40), SOME_MAC_I, rnti=rnti) for rnti in range(100, 130)]
    done = show([srb(9, change(7), SOME_MAC_I), *noise, srb(10, change(8), SOME_MAC_I, rnti=100)])
    assert indexes(done) == [7]
    assert done.stderr.count("seems to be ciphered") == 20 and "10 more" in done.stderr


def test_what_a_phone_has_deciphered_is_read(show):
    logged = [gsmtap_2(COMMAND_EEA2), gsmtap_2(SECURITY_COMPLETE, 3), gsmtap_2(change(50))]
    done = show(pcap(228, map(ipv4, logged)))
    assert indexes(done) == [50] and not done.stderr


TWO = [srb(0, change(1)), srb(1, change(2))]


@pytest.mark.parametrize(
    "capture",
    [
        pcap(147, TWO)[:-3],
        pcap(147, TWO)[: -len(TWO[1]) - 5],
        pcapng([147], [(0, frame) for frame in TWO])[:-40],
    ],
    ids=["in a frame", "in its header", "pcapng"],
)
def test_a_capture_that_is_cut_short_gives_its_whole_frames(show, capture):
    done = show(capture)
    assert indexes(done) == [1] and "cut short inside frame 2" in done.stderr


def test_a_gzip_file_that_is_cut_short_gives_what_it_has(show):
    done = show(gzip.compress(pcap(147, TWO))[:-8])
    assert indexes(done) == [1, 2] and "gzip could not unpack all" in done.stderr


def test_a_damaged_file_fails_after_its_whole_frames(show):
    done = show(pcap(147, TWO) + b"\xee" * 40, status=1)
    assert indexes(done) == [1, 2] and "after frame 2, a frame claims over 256 KiB" in done.stderr


def test_a_snapshot_length_costs_only_the_messages_that_it_cuts(show):
    message, data = (1, rlc(0, pdcp(change(1)))), (3, bytes(200))
    frames = [mac_framed(mac(message, data)), mac_framed(mac(data, message), 0x47)]
    done = show(pcap(147, frames, snapshot=64))
    assert indexes(done) == [1] and "frame 2 is cut short by the capture's snapshot" in done.stderr


def test_frames_that_cannot_be_read_are_named_by_cause(show):
    failed = srb(0, change(1), tags=b"\7\0")
    frames = [failed, failed, mac_framed(bytes(7)), mac_framed(b"\x21\x50\x1f\0"), b"\7\x41\x71"]
    frames += [srb(0, change(1)[:4]), setup_frame(), *[failed, mac_framed(b"\x1f")] * 1000]
    done = show(frames)
    assert indexes(done) == [38] and len(done.stderr.splitlines()) == 5
    assert "frames 1-2, 8, 10, " in done.stderr
    assert "44 and 981 more up to frame 2006 are marked as having failed the CRC" in done.stderr
    for words in ["3 is only zeros", "4 is damaged", "5 is in no framing", "6 is malformed"]:
        assert f"frame {words}" in done.stderr


@pytest.mark.parametrize(
    "name, capture",
    [
        ("NB-IoT", pcap(228, [ipv4(gsmtap_2(SETUP, 14))])),
        ("NB-IoT", pcap(228, [ipv4(gsmtap_3(SETUP, 0x205))])),
        ("NB-IoT", pcap(147, [srb(0, SETUP, tags=b"\x0f\1")])),
        ("NB-IoT", pcap(252, [exported("lte-rrc.dl.ccch.nb", SETUP)])),
        ("BL/CE", pcap(147, [srb(0, SETUP, tags=b"\x0e\1")])),
        ("NR", pcap(228, [ipv4(gsmtap_3(SETUP, 3, 0x503))])),
        ("NR", pcap(149, [udp(b"mac-nr\1\1\3\1" + SETUP)])),
        ("NR", pcap(252, [exported("nr-rrc.dl.ccch", SETUP)])),
    ],
    ids=range(8),
)
def test_other_radios_are_refused_by_name(show, name, capture):
    assert f"is a capture of {name}" in show(capture, status=1).stderr


def test_nr_beside_lte_is_left_out_with_a_warning(show):
    done = show(pcap(228, [ipv4(gsmtap_3(SETUP, 3, 0x503)), ipv4(gsmtap_3(SETUP, 8))]))
    assert found(done) == [(2, 38)] and "frame 1 is NR" in done.stderr


def test_other_files_are_told_what_they_are(show):
    build_id_request = bytes.fromhex("7c93497e")
    log_mask_request = bytes.fromhex("7300000000000000da817e")
    assert "SCAT" in show(build_id_request, "phone.MI2LOG", status=1).stderr
    assert "SCAT" in show(log_mask_request, "phone.bin", status=1).stderr
    assert "is empty" in show(b"", status=1).stderr
    assert "no LTE RRC" in show(pcap(228, [ipv4(udp(b"hello"))]), status=1).stderr
    for encoding in ["utf-8", "utf-16", "utf-16-be", "utf-32"]:
        said = show("Grüße from the lab\n".encode(encoding), status=1).stderr
        assert "corrupt" not in said and "tshark" not in said


def test_more_messages_than_one_run_of_tshark_takes_keep_their_frames(show):
    mib = mac_framed(bytes.fromhex("400c00"), 0, rnti_type=0)
    sdu = pdcp(change(3))
    head, tail = on_srb1(rlc(0, sdu[:9], ends=False), rlc(1, sdu[9:], starts=False))
    done = show([setup_frame(), head, *[mib] * 10_000, tail])
    assert found(done) == [(1, 38), (10_003, 3)] and not done.stderr


WORDS_FOR_BOOLEANS = r"""sed -E 's/(: (True|False)".* show=")[01]"/\1\2"/'"""


@pytest.mark.parametrize("value", [False, True])
@pytest.mark.parametrize("form", ["cat", WORDS_FOR_BOOLEANS], ids=["digits", "words"])
def test_booleans_are_read_in_both_forms(piped_tshark, tmp_path, form, value):
    message = change(1)[:-1] + bytes([change(1)[-1] | value << 2])
    env = piped_tshark(f"{form} | tee {tmp_path}/pdml")
    (row,) = read_csv(csictl("rrc show -o csv --hex", message.hex(), env=env).stdout)
    assert row["simultaneous_ack_nack"] == str(int(value))
    assert form == "cat" or f'show="{value}"' in (tmp_path / "pdml").read_text()


def field(name, label, value):
    return f'<field name="lte-rrc.x" showname="{name}: {label}" show="{value}"/>'


@pytest.mark.parametrize(
    "bad",
    [
        field("simultaneousAckNackAndCQI", "True", "yes"),
        field("simultaneousAckNackAndCQI", "True", ""),
        field("transmissionMode", "tm4 (3)", "tm4"),
        field("ri-ConfigIndex", "483", ""),
        field("n2TxAntenna-tm4", "fcfc [bit length 16]", "fc"),
        field("codebookSubsetRestriction-r10", "fcfc [bit length 5000]", "fc:" * 600),
        field("codebookSubsetRestriction-r10 [truncated]", "fcfc", "fc:fc"),
    ],
    ids=range(7),
)
def test_a_value_in_an_unknown_form_is_refused(show, piped_tshark, bad):
    env = piped_tshark(f"""sed '/name="lte-rrc.cqi_pmi_ConfigIndex"/i {bad}'""")
    done = show([setup_frame()], env=env, status=1)
    name = re.search(r'showname="([\w-]+)', bad)[1]
    assert f"frame 1: tshark gives the value of {name} in a form" in done.stderr


@pytest.mark.parametrize("side", ["enb", "ue"])
@pytest.mark.parametrize("name", ["tm4", "ca", "subband"])
def test_a_real_capture_gives_the_messages_that_its_enb_logged(piped_tshark, tmp_path, name, side):
    env = piped_tshark(f"tee {tmp_path}/pdml")
    done = csictl("rrc show", reference(f"captures/{name}/{side}_mac.pcap"), env=env)
    decoded = [
        packet.find(".//field[@name='lte-rrc.c1']").get("showname").split()[-2]
        for packet in ElementTree.parse(tmp_path / "pdml").iter("packet")
        if "CCH-Message" in ElementTree.tostring(packet, "unicode").replace("BCCH-", "")
    ]
    log = reference(f"captures/{name}/enb.log").read_text()
    assert decoded == re.findall(r"[RT]x SRB\d PDU, rnti=\w+ - (\w+)", log) and not done.stderr


@pytest.mark.parametrize("side", ["enb", "ue"])
def test_a_real_ciphered_capture_is_named(side):
    done = csictl("rrc show --all -o csv", reference(f"captures/ciphered/{side}_mac.pcap"))
    assert [row["message"] for row in read_csv(done.stdout)] == ["rrcConnectionSetup"]
    (warning,) = done.stderr.splitlines()
    assert "RNTI 0x46 is ciphered (EEA2) from SecurityModeComplete" in warning


@pytest.mark.parametrize(
    "name, last, warning",
    [
        ("srs-dlt147", ("2", "3", "38", "483"), ""),
        ("cut-short", ("1", "3", "38", "161"), "cut short"),
        ("gsmtap-v3-mixed", ("2", "4", "88", "322"), "frame 2 is labelled as MCCH"),
    ],
)
def test_the_reference_inputs(name, last, warning):
    done = csictl("rrc show -o csv", reference(f"inputs/{name}.pcap"))
    row = read_csv(done.stdout)[-1]
    assert (row["frame"], row["tm"], row["cqi_pmi_config_index"], row["ri_config_index"]) == last
    assert warning in done.stderr and bool(warning) == bool(done.stderr)


def test_a_real_nb_iot_capture_is_refused():
    assert "NB-IoT" in csictl("rrc show", reference("inputs/nb-iot.pcap"), status=1).stderr
