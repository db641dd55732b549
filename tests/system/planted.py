"""A site with one minute of reports, in which known troubles have been planted.

Cell 1 is healthy. In cell 2, beam 2 decays from CQI 13 to 4, no UE chooses beam 4, PING_PONG flips
between beams 1 and 3 with each CRI, and SILENT says nothing from second 20 to second 45.
"""
import random

from harness import pb, ue

START = 1_638_345_600_000  # 2021-12-01T08:00:00Z, in milliseconds
LENGTH = 60_000
PING_PONG, SILENT, STRAY = 0x50, 0x51, 0x52
HOME = {0x46: 0, 0x47: 1, 0x48: 1, 0x49: 2, PING_PONG: 0, SILENT: 0, STRAY: 2}  # cell 2: the CRIs


def cell(number, name):
    beams = [
        {"id": beam, "ports": 4, "configs": [config], "subframe_config": 7, "azimuth": 30 * beam}
        for beam, config in enumerate((0, 1, 5, 6), 1)
    ]
    return {"id": number, "name": name, "pci": number, "pucch_cqi_prbs": 4, "csi_rs": beams}


def phone(number, rnti):
    timing = {"period": 40, "ri_multiple": 4, "cri_multiple": 1}
    return ue(rnti, 9, number, {"csi_rs": [1, 2, 3, 4]}, **timing) | {"mimo_capability": 4}


def beam_of(due):
    if due.serving_cell == 1:
        return (due.rnti + due.tti // 15_000) % 4
    return due.tti // 160 % 2 * 2 if due.rnti == PING_PONG else HOME[due.rnti]


def say(due, cris, chance):
    if due.rnti == SILENT and 20_000 <= due.tti < 45_000:
        return
    key = due.serving_cell, due.rnti
    report = pb.Report(cell=key[0], rnti=due.rnti, tti=due.tti, time=1000 * (START + due.tti))
    if "cri" in due.content:
        report.cri = cris[key] = beam_of(due)
        report.rank = 1
    elif key in cris:
        is_decaying = due.serving_cell == 2 and cris[key] == 1
        report.cqi = (13 - 9 * due.tti // LENGTH if is_decaying else 11) + chance.randint(-1, 1)
        report.pmi = (due.tti // 7000 + chance.randint(0, 1)) % 16
    else:
        return
    yield report


def plant(client, name="Harbour east"):
    ues = [phone(1, rnti) for rnti in range(0x60, 0x64)] + [phone(2, rnti) for rnti in HOME]
    client.Apply(site={"cells": [cell(1, "Harbour north"), cell(2, name)], "ues": ues})
    cris, chance = {}, random.Random(1)
    for number in 1, 2:
        for tti in range(0, LENGTH, 5000):
            answer = client.GetDue(cell=number, tti=tti, count=5000)
            assert answer.count == 5000
            reports = [report for due in answer.reports for report in say(due, cris, chance)]
            request = pb.SubmitRequest(source=f"planted-{number}", sequence=tti, reports=reports)
            assert client.stub("Submit")(request).expected == len(reports)
