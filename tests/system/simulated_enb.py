"""Writes a MAC capture and a PHY log as srsenb does, for a story that a test tells.

The messages are encoded here, bit by bit, from the ASN.1 of TS 36.331. To write the README's sample
again, run this file with the folder configs/sample.
"""
import struct
import sys
from collections import Counter
from datetime import datetime, timedelta, timezone
from pathlib import Path

START = datetime(2025, 3, 4, 8, 10, tzinfo=timezone.utc)
UPLINK, DOWNLINK = 0, 1
CCCH, DCCH = 0, 1


def bits(value, width):
    return format(value, f"0{width}b")


def octets(text):
    text = text.replace(" ", "")
    return int(text + "0" * (-len(text) % 8), 2).to_bytes((len(text) + 7) // 8, "big")


def mode_9(config):
    """The extensions of PhysicalConfigDedicated, for two ports in this CSI-RS configuration."""
    antenna = "0 0" + bits(8, 4) + "0"
    csi_rs = "10 1 01" + bits(config, 5) + bits(2, 8) + bits(8, 5)
    group = octets("10001000000" + antenna + csi_rs)
    return "0 000001 01" + "".join(bits(octet, 8) for octet in [len(group), *group])


def dedicated(cqi, ri=None, resource=0, k=0, mode=2, sr=None, csi_rs=None):
    """RadioResourceConfigDedicated. `sr` is a resource and an index."""
    periodic = bits(ri is not None, 1) + bits(resource, 11) + bits(cqi, 10)
    periodic += ("1" + bits(k - 1, 2) if k else "0") + ("" if ri is None else bits(ri, 10)) + "1"
    antenna = "00" + bits(mode - 1, 3) + "0"
    request = "1" + bits(sr[0], 11) + bits(sr[1], 8) + "100" if sr else ""
    if csi_rs is not None:
        flags = f"0 000001 1 000000100{int(bool(sr))} 01 001 1"
        return flags + periodic + request + mode_9(csi_rs)
    return f"0 000001 0 000000101{int(bool(sr))} 01 001 1" + periodic + antenna + request


class Enb:
    """Times are ttis. `pace` is the milliseconds that a subframe takes."""

    def __init__(self, pace=1):
        self.pace = pace
        self.frames, self.lines = [], []
        self.sequence = Counter()

    def time(self, tti):
        return START + timedelta(milliseconds=tti * self.pace)

    def frame(self, tti, direction, rnti, pdu):
        context = b"mac-lte" + bytes([1, direction, 3 if rnti else 0])
        context += struct.pack(">BHBH", 2, rnti, 3, rnti)
        context += struct.pack(">BHB", 4, tti // 10 % 1024 << 4 | tti % 10, 1)
        udp = struct.pack(">4H", 0xDEAD, 0xBEEF, 8 + len(context + pdu), 0)
        self.frames.append((tti, udp + context + pdu))

    def message(self, tti, direction, rnti, channel, text):
        pdu = octets(text)
        if channel == DCCH:  # RLC AM, and PDCP with its MAC-I
            number = self.sequence[direction, rnti]
            self.sequence[direction, rnti] += 1
            pdu = struct.pack(">HB", 0x8000 | number % 1024, number % 32) + pdu + bytes(4)
        self.frame(tti, direction, rnti, bytes([channel]) + pdu)

    def mib(self, prbs):
        bandwidth = [6, 15, 25, 50, 75, 100].index(prbs)
        self.frame(0, DOWNLINK, 0, octets(bits(bandwidth, 3) + "010" + "0" * 18))

    def setup(self, tti, rnti, completed=True, **config):
        self.sequence[UPLINK, rnti] = self.sequence[DOWNLINK, rnti] = 0
        self.message(tti, DOWNLINK, rnti, CCCH, "0 11 00 0 000 0" + dedicated(**config))
        if completed:
            nas = bits(2, 8) + bits(0x074A, 16)
            self.message(tti + 20, UPLINK, rnti, DCCH, "0 0100 00 0 00 00 000" + nas)

    def reconfigure(self, tti, rnti, window=20, **config):
        self.message(tti, DOWNLINK, rnti, DCCH, "0 0100 01 0 000 000100" + dedicated(**config))
        if window:
            self.message(tti + window, UPLINK, rnti, DCCH, "0 0010 01 0 0")

    def add_cell(self, tti, rnti, index, cqi, ri):
        """Adds a secondary cell in transmission mode 3."""
        identity = bits(index - 1, 3) + bits(index, 9) + bits(100 * index, 16)
        antenna = "1000 0" + bits(2, 4) + "0"
        periodic = "1 0100" + bits(index, 11) + bits(cqi, 10) + "00" + bits(ri, 10) + "1"
        cell = "0 101" + identity + "0 1 0 11" + antenna + "0001000 010 001" + periodic
        self.message(tti, DOWNLINK, rnti, DCCH, "0 0100 01 0 000 000001 01 001 010 00" + cell)
        self.message(tti + 20, UPLINK, rnti, DCCH, "0 0010 01 0 0")

    def hand_over(self, tti, rnti, new_rnti, pci, **config):
        prach, pusch = "0" + bits(0, 10), "00 0 0000000 0 0 00000 0 000"
        mobility = "0 0000" + bits(pci, 9) + "000" + bits(new_rnti, 16)
        mobility += "0 000000000" + prach + pusch + "0"  # RadioResourceConfigCommon
        text = "0 0100 01 0 000 010100" + mobility + dedicated(**config)
        self.message(tti, DOWNLINK, rnti, DCCH, text)
        self.message(tti + 40, UPLINK, new_rnti, DCCH, "0 0010 01 0 0")

    def release(self, tti, rnti):
        self.message(tti, DOWNLINK, rnti, DCCH, "0 0101 10 0 00 000 01")

    def report(self, tti, rnti, said="cqi=9 (cc=0)", corr=0.98):
        line = f"[PHY0   ] [I] [{tti % 10240:5}] PUCCH: cc=0; rnti={rnti:#x}, f=2, n_pucch=0,"
        self.lines.append((tti, f"{line} corr={corr:.3f}, {said}"))

    def reports(self, ttis, rnti, said="cqi=9 (cc=0)"):
        for tti in ttis:
            self.report(tti, rnti, said)

    def save(self, folder, zone=timedelta(), form="%Y-%m-%dT%H:%M:%S.%f"):
        """Returns the paths of the capture and the log."""
        capture, log = folder / "enb_mac.pcap", folder / "enb.log"
        with open(capture, "wb") as out:
            out.write(struct.pack("<IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 149))
            for tti, frame in sorted(self.frames, key=lambda one: one[0]):
                time, size = self.time(tti), len(frame)
                out.write(struct.pack("<4I", int(time.timestamp()), time.microsecond, size, size))
                out.write(frame)
        with open(log, "w") as out:
            for tti, line in sorted(self.lines):
                print(format(self.time(tti + 1) + zone, form), line, file=out)
        return capture, log


def subband_reports(enb, rnti, ttis, ri_period):
    """Mode 2-0 on 25 PRBs with K = 1: of every three occasions, one is wideband."""
    for tti in ttis:
        if tti % ri_period == 1:
            enb.report(tti, rnti, "ri=1")
        elif tti % 60 == 1:
            enb.report(tti, rnti, "cqi=11 (cc=0)")
        else:
            enb.report(tti, rnti, "cqi=12, label=0, sb_idx=0 (cc=0)")


def sample():
    """One UE is right. The other leaves H out of its RI period."""
    enb = Enb()
    enb.mib(25)
    enb.setup(100, 0x46, cqi=38)
    enb.reports(range(121, 1000, 40), 0x46)
    enb.release(1000, 0x46)
    enb.setup(200, 0x47, cqi=18, resource=1)
    enb.reconfigure(230, 0x47, mode=3, cqi=18, ri=161, resource=1, k=1)
    subband_reports(enb, 0x47, range(261, 1000, 20), ri_period=40)
    return enb


if __name__ == "__main__":
    sample().save(Path(sys.argv[1]))
