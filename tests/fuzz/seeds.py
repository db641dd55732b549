"""The inputs from which each target starts. Those that once failed are in findings/."""
import re
import subprocess

import h2.connection
import yaml
from google.protobuf.json_format import MessageToDict

import client_seeds
import frames
from harness import METHODS, PAIRED_SITE, ROOT, fixed, pack
from mirror import listed, only
from wire import frame, headers_of, pcap_of

DATA = ROOT / "tests/system/data"
NUMBERS = {name: number for number, name in enumerate(METHODS)}
LINKS = [
    {"ports": ports, "resources": resources, "ue": {"transmission_mode": mode, "processes": [one]}}
    for mode, ports, resources, one in [
        (4, 4, None, {"periodic": {"period": 5, "subband_k": 1}, "aperiodic_mode": 5}),
        (3, 2, None, {"periodic": {"period": 2, "second_set": {}}, "aperiodic_mode": 4}),
        (9, 8, 1, {"periodic": {"period": 2, "subband_k": 2}, "aperiodic_mode": 8}),
        (9, 4, 3, {"periodic": {"period": 5, "submode": 1}, "alternative_4tx": [0, 1]}),
        (9, 2, 2, {"periodic": {"period": 5, "cri_scheme": 4}}),
        (10, 16, 1, {"periodic": {"period": 5}, "aperiodic_mode": 3}),
    ]
]
LAYOUT = {"ports": 32, "cdm": 3, "configs": [0, 4, 1, 3], "subframe_config": 1}
NETWORK = {"cells": [{"id": 1, "ports": 8, "neighbours": [2]}, {"id": 2, "ports": 16}]}
CALCULATIONS = [
    ("Pairings", {"configs": [1, 2, 3]}),
    ("Ports", {"resource": LAYOUT}),
    ("CsiRsOccasions", {"resource": LAYOUT, "count": 40}),
    ("Occasions", {"link": LINKS[3], "count": 40}),
    ("Payload", {"link": LINKS[0], "type": "2", "report": {"bits": "01010101"}}),
    ("Aperiodic", {"link": LINKS[2]}),
    ("Mcs", {"cqi": 9, "rank": 3, "tti": 1, "cell": {"tdd_config": 1}}),
    ("Sfbc", {"blocked": [3, 4, 9]}),
    ("DownlinkDmrs", {"port": 9}),
    ("DmrsOrder", {"order": "abcd dabc"}),
    ("UplinkDmrs", {"field": 2, "layers": 3}),
    ("Phich", {"grant": {"lowest_prb": 3, "field": 1}}),
    ("Leakage", {"resource": LAYOUT, "conditions": {"doppler_hz": 300}}),
    ("Rank", {"ports": 12, "conditions": {"speed_kmh": 30}}),
    ("Plan", {"site": NETWORK}),
    ("Audit", {"site": NETWORK}),
]
CELL_PLANS = [
    "Cell ID,Cell Name,PCI,EARFCN DL,Bandwidth MHz,Duplex,SA,SSP,CSI-RS Ports,Tilt,Neighbours\n"
    '1,A 1,7,1300,1.4,FDD,,,8,2,"2,B"\n2,B,7,38000,20 MHz,TDD,sa2,ssp7,32,4,A 1\n',
    "Title\r\neNB;Cell;BW;Beams;Beam Ports;Neighbors\r\n5;1;n50;8;4;6-1\r\n6;1;5,0;;;1281\r\n",
    "ECI\tPRB\tCP\tPower Class\tAzimuth\n257\t25\textended\tpico\t359\n",
]
ROWS = [
    "cell,rnti,sfn,subframe,cri,rank,cqi,time\n1,0x46,0,0,1,2,7,2021-12-01T08:00:00.5+01:00\n",
    'Title\r\n\r\nCell; RNTI;SFN;subframe;time;detail\r\n1;70;9,0;1;13/04/2021 8:00 PM;"a""\nb"',
    "sep=|\ntime|cell|rnti|sfn|subframe|bits|subband_diffs|status\n"
    "1 Dec 2021 08:00|1|70|1|1|0101|1 2|unknown-ue\n1638345600|1|70|1|1|||\n",
    '{"cell": 1, "rnti": 70, "sfn": 1, "subframe": 2, "subband_pmis": [1], "periodic": false}\n',
    '[{"cell": 1, "rnti": "0x46", "sfn": 1.0, "subframe": 2, "cqi": null, "detail": "=\\u00e9"}]',
]


def story(ue):
    """The life of a UE whose cells are there."""
    who = {"cell": ue.get("cell", 1), "rnti": ue["rnti"]}
    later = {"from_tti": 100, "now_tti": 50, "request_id": "a"}
    reports = [{**who, "tti": tti, "cqi": 7} for tti in range(0, 20, 3)] + [
        {**who, "sfn": 1, "subframe": 0, "bits": "0101", "periodic": False}
    ]
    return [
        ("Watch", {"conditions_of": [1]}),
        ("Replicate", {"cells": [1]}),
        ("PutUe", {"ue": ue}),
        ("GetDue", {"cell": 1, "tti": 0, "count": 80, "dropped": True}),
        ("GetGrid", {"cell": 1, "tti": 1, "allocations": [{"rnti": ue["rnti"], "prb_count": 2}]}),
        ("ResolveUplink", {"cell": 1, "tti": 3, "uplinks": [{"rnti": ue["rnti"]}]}),
        ("GetAperiodic", {**who, "tti": 1}),
        ("Submit", {"source": "s", "sequence": 1, "dry_run": True, "reports": reports}),
        ("DeleteUe", {**who, "options": later}),
        ("GetUe", who),
    ]


def reconfiguration():
    """A UE of a leased cell is recorded, changed through a window, and recorded again."""
    who, later = {"cell": 1, "rnti": 71}, {"options": {"from_tti": 100}}
    old, new = ({**fixed(71, cqi), "secondary_cells": [{"cell": 2}]} for cqi in (8, 9))
    in_window = listed(71, {"ue": old}, {"ue": new, "from_tti": 50, "pending": True})
    return [
        ("PutCell", {"cell": {"id": 2}}),
        ("TakeLease", {"cell": 1, "token": 7}),
        ("Replicate", {"cells": [1, 3]}),
        ("RecordUes", {"ues": [in_window, listed(70)], "token": 1}),
        ("AbortUe", {**who, **later}),
        ("PutUe", {"ue": new, "pending": True, **later}),
        ("ActivateCell", {**who, "secondary_cell": 2, "active": False, **later}),
        ("CommitUe", {**who, "options": {"from_tti": 120}}),
        ("RecordUes", {"ues": [only(new, attachment=9, last_tti=200)]}),
        ("ListLeases", {}),
        ("EndLease", {"cell": 1}),
    ]


def changes():
    """A site is merged into, compared, rolled back, and read as it was."""
    merged = {"cells": [{"id": 1, "pci": 9}], "ues": [{"cell": 1, "rnti": 70, "max_layers": 2}]}
    return [
        ("Apply", {"site": merged, "merge": True, "options": {"dry_run": True}}),
        ("Apply", {"site": merged, "merge": True}),
        ("GetHistory", {"with_changes": True, "cell": 1}),
        ("Dump", {"revision": 3, "mark_schedulers": True}),
        ("Rollback", {"to": 3, "options": {"dry_run": True}}),
        ("Rollback", {"to": 3}),
        ("GetMetrics", {"cursor": 0}),
    ]


def stories(daemon):
    small = {"cells": [{"id": 1, "pucch_cqi_prbs": 1}], "ues": [fixed(70, 7)]}
    reports = [{"cell": 1, "rnti": 70, "tti": 0, "cqi": 7}]
    for calls in [
        [("Submit", {"source": "s", "sequence": 2, "reports": reports}), ("Follow", {})],
        [("Query", {"limit": 5}), ("GetStats", {"by": 2}), ("GetHistory", {"rnti": 1})],
        [("PutCell", {"cell": {"id": 1, "tdd_config": 1}, "options": {"from_tti": 9}})],
        [("ReplaceUes", {"cell": 1, "ues": [fixed(71, 8)]}), ("Dump", {}), ("ListUes", {})],
        [("GetCapacity", {"cell": 1}), ("DeleteCell", {"cell": 1, "force": True})],
        [("AssignUplink", {"cell": 1, "tti": 0, "grants": [{"lowest_prb": 0}] * 3})],
        [("StreamDue", {"cell": 1, "tti": 0}), ("GetMetrics", {})],
        reconfiguration(),
        changes(),
        [("StreamStats", {"by": 4, "every": 60_000_000, "with_unused": True}), ("ListRollups", {})],
    ]:
        yield [("Apply", {"site": small}), *calls]
    for path in PAIRED_SITE, DATA / "rrc-site.yaml":
        daemon.ctl("apply --prune", path)
        site = MessageToDict(next(daemon.operator.Dump()), preserving_proto_field_name=True)
        for ue in site["ues"]:
            yield [("Apply", {"site": {"cells": site["cells"]}}), *story(ue)]
    yield from ([call] for call in CALCULATIONS)


def as_requests(calls):
    return client_seeds.series((NUMBERS[name], pack(name, fields)) for name, fields in calls)


def as_connection(calls, piece):
    http = h2.connection.H2Connection()
    http.initiate_connection()
    encode = http.encoder.encode
    http.encoder.encode = lambda headers: encode(headers, huffman=False)
    for number, (path, body) in enumerate(calls):
        http.send_headers(2 * number + 1, {**headers_of(path), "grpc-timeout": "5S"}.items())
        http.send_data(2 * number + 1, frame(body), end_stream=number != 1, pad_length=1)
    http.ping(bytes(8))
    http.increment_flow_control_window(1000)
    http.reset_stream(1)
    http.send_headers(99, {**headers_of("/metrics"), ":method": "GET"}.items(), end_stream=True)
    return bytes([piece]) + http.data_to_send()


def pdml():
    """Without the attributes that csictl does not read."""
    pdus = yaml.safe_load((DATA / "rrc-pdus.yaml").read_text()).values()
    text = subprocess.run("tshark -nr - -T pdml".split(), input=pcap_of(pdus), capture_output=True)
    text = re.sub(rb' (size|pos)="\d+"|(?m:^ +)|.*name="(per|frame\.[^n]).*/>\n', b"", text.stdout)
    packets = re.findall(rb"(?s)<packet>.*?</packet>\n", text)
    return packets + [packets[0] + packet for packet in packets[7:]]


def captures():
    """Each form of capture, and RLC with several SDUs in a PDU, segments and a gap."""
    sdu = frames.pdcp(bytes.fromhex("220201011b380e480508"))
    pdus = [
        frames.rlc(0, sdu, sdu, sdu[:4], ends=False),
        frames.rlc(1, sdu[8:], starts=False, offset=4, last=True),
        frames.rlc(1, sdu[4:8], starts=False, ends=False, offset=0),
        frames.rlc(3, sdu),
    ]
    segmented = [frames.mac_framed(frames.mac((29, b"\0"), (1, pdu), (31, b""))) for pdu in pdus]
    return [*frames.wrappings(sdu[1:-4]).values(), frames.pcap(147, segmented)]


def make(daemon):
    """Returns the seeds of each target."""
    told = list(stories(daemon))
    calls = [call for story in told for call in story]
    reflect = "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo"
    stock = [
        ("/grpc.health.v1.Health/Watch", b""),
        (reflect, b"\x22\x0dcsi.v1.Config"),
        (reflect, b"\x1a\x11csi/v1/site.proto"),
        ("/grpc.health.v1.Health/Check", b""),
    ]
    paths = [[(name, pack(name, fields)) for name, fields in story] for story in told[:9]]
    sites = [*(ROOT / "configs").glob("example-[sn]*.yaml"), DATA / "rrc-site.yaml"]
    return {
        **client_seeds.make(daemon),
        "connection": [as_connection(one, piece) for one in [stock, *paths] for piece in (2, 255)],
        "requests": map(as_requests, told),
        "message": [bytes([NUMBERS[name]]) + pack(name, fields) for name, fields in calls],
        "payload": [
            bytes([fill] * 20) + pack("Occasions", {"link": link, "dropped": bool(fill)})
            for link in LINKS
            for fill in (0, 0x11, 0x52)
        ],
        "site": [path.read_bytes() for path in sites]
        + [b'cells: [&a {id: 1, name: "\\t\xc3\xa9"}, {<<: *a, id: 2, tdd_config: 1}]'],
        "settings": [path.read_bytes() for path in daemon.dir.glob("csi*.yaml")]
        + [
            (ROOT / "configs/example-fleet.yaml").read_bytes(),
            b"listen: '[::1]:1'\nmax_log_age: 9d",
        ],
        "rows": [text.encode(encoding) for text in ROWS for encoding in ("utf-8", "utf-16")],
        "cell_plan": [text.encode(code) for text in CELL_PLANS for code in ("utf-8", "utf-16")],
        "pdml": pdml(),
        "capture": captures(),
        "fleet": client_seeds.fleet(daemon),
    }
