"""What programs can rely on, as it is now. Each function maps subjects to lists of statements."""
import re
import shlex
import shutil

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet

from harness import BUILD, EXAMPLE_SITE, ROOT, csictl, run

ENDLESS = "watch", "reports follow", "web"
# The daemon's own bookkeeping, which docs/storage.md does not promise.
INTERNAL_TABLES = "clock stretch block series period history_extent request_usage".split()
PRINT_SITES = "dump", "plan", "rrc import"


def describe_field(place, field):
    """Its place counts, since protobuf-c lays out a struct in that order."""
    kind = field.type_name.split(".")[-1] or FieldDescriptorProto.Type.Name(field.type)[5:].lower()
    repeats = "[]" * (field.label == field.LABEL_REPEATED)
    default = f" default {field.default_value}" * field.HasField("default_value")
    return f"{place} {kind}{repeats} {field.name} = {field.number}{default}"


def describe_method(method):
    request, response = (
        "stream " * streams + name.split(".")[-1]
        for streams, name in [
            (method.client_streaming, method.input_type),
            (method.server_streaming, method.output_type),
        ]
    )
    return f"{method.name}({request}) {response}"


def schema():
    found = {}
    for file in FileDescriptorSet.FromString((BUILD / "gen/descriptors.pb").read_bytes()).file:
        if file.package == "csi.v1":
            for one in file.service:
                found[f"{file.name} service {one.name}"] = map(describe_method, one.method)
            for one in file.enum_type:
                found[f"{file.name} enum {one.name}"] = [
                    f"{v.name} = {v.number}" for v in one.value
                ]
            for one in file.message_type:
                assert not one.nested_type and not one.enum_type and not one.oneof_decl
                fields = [describe_field(*placed) for placed in enumerate(one.field)]
                found[f"{file.name} message {one.name}"] = fields
    return {subject: list(statements) for subject, statements in found.items()}


def helps():
    commands = re.findall(r"^  ([a-z][a-z0-9 -]*?)  +[A-Z]", csictl("--help").stdout, re.M)
    return {command: csictl(command, "--help").stdout for command in commands}


def prepare_for(daemon, command):
    """Gives the examples' UE what the example of a command presumes."""
    if command in ("ue commit", "ue abort"):
        daemon.ctl("ue set 1 0x50 --period 40 --pending")
    elif command == "ue activate":
        daemon.apply({"ues": [{"cell": 1, "rnti": 0x50, "secondary_cells": [{"cell": 2}]}]})


def run_examples(daemon, folder, as_csv=False):
    """Returns what the example in the help of each command prints."""
    work = folder / "work"
    shutil.copytree(ROOT / "configs/sample", work)
    (work / "site.yaml").write_text(EXAMPLE_SITE.read_text())
    (work / "reports.csv").write_text("cell,rnti,sfn,subframe,cqi\n1,70,0,3,9\n")
    daemon.ctl("cert issue enb-1 --role analyst --out", folder)
    printed = {}
    for command, text in helps().items():
        example = re.search(r"Example:\n  csictl (.*)", text)[1]
        assert example.startswith(command)
        if command == "lease revoke":
            daemon.operator.TakeLease(cell=1, token=1)
        if command not in ENDLESS:
            prepare_for(daemon, command)
            form = "-o csv" * (as_csv and command not in PRINT_SITES)
            printed[command] = daemon.ctl(tuple(shlex.split(example)), form, cwd=work).stdout
    return printed


def flags_in(text):
    """Each name of each flag, with each word that it takes."""
    flags = []
    for names, value in re.findall(r"(?m)^  (-[\w-]+(?:, -[\w-]+)*)(?: (\S+))?", text):
        for name in names.split(", "):
            flags += [f"{name} {word}".strip() for word in value.split("|")]
    return flags


def commands(daemon, folder):
    common = flags_in(csictl("--help").stdout)
    found = {"csictl": common}
    for program in "csid", "csi-forward":
        found[program] = flags_in(run(f"bin/{program}", "--help").stdout)
    for command, text in helps().items():
        operands = re.search(f"Usage: csictl {command}(.*)", text)[1].split()
        found[f"csictl {command}"] = [
            *(f"{place} {name}" for place, name in enumerate(operands) if name != "[FLAGS]"),
            *(flag for flag in flags_in(text) if flag not in common),
        ]
    for command, printed in run_examples(daemon, folder, as_csv=True).items():
        if header := re.match(r"\w+(,\w+)+\n", printed):
            columns = enumerate(header[0].strip().split(","))
            found[f"csictl {command} columns"] = [f"{place} {name}" for place, name in columns]
    return found


def tables(daemon):
    columns = "SELECT t.name, c.name FROM sqlite_schema t, pragma_table_info(t.name) c"
    found = {}
    for database in "state.db", "log.db":
        for table, column in daemon.sql(database, columns):
            if table not in INTERNAL_TABLES:
                found.setdefault(f"{database} {table}", []).append(column)
    return found


def metrics(daemon):
    """For a daemon that has had cells and reports."""
    daemon.operator.TakeLease(cell=1, token=2)
    text = daemon.operator.GetMetrics().text
    found = {name: [kind] for name, kind in re.findall(r"# TYPE (\w+) (\w+)", text)}
    for name, labels in re.findall(r"(?m)^(\w+)\{(.*)\}", text):
        found[name] = list(dict.fromkeys(found.get(name, []) + re.findall(r'(\w+=)"', labels)))
    return found
