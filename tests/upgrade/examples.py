"""Runs the example in the help of each of the release's commands."""
import functools
import re
import shlex
import shutil

from release import OLD, OLD_SITE, Site, csictl_of

ENDLESS = "watch", "reports follow"  # test_programs.py runs these by themselves
VARYING = {
    r"\d{4}-\d\d-\d\dT[\d:.]+Z": "TIME",
    r"\b[0-9A-F]{30,32}\b": "SERIAL",
    r"\b0\.\d+\.\d+(-dev)?\b": "VERSION",
    r'(log_bytes"?: )\d+': r"\g<1>0",
}


@functools.cache
def examples():
    commands = re.findall(r"(?m)^  ([a-z][a-z0-9 -]*?)  +[A-Z]", csictl_of(OLD, "--help").stdout)
    pages = {command: csictl_of(OLD, command, "--help").stdout for command in commands}
    return {
        command: tuple(shlex.split(re.search(r"Example:\n  csictl (.*)", page)[1]))
        for command, page in pages.items()
    }


def steady(command, text):
    """Without what differs from run to run."""
    for pattern, name in VARYING.items():
        text = re.sub(pattern, name, text)
    if command == "metrics":  # the names and labels of the series
        return set(re.findall(r"(?m)^(?:# TYPE .*|\w+(?:{.*})?)", text))
    return text


def run_examples(folder, daemon, clients, form=""):
    """Returns each command's standard output, and the content of each file that they write."""
    work = folder / "work"
    work.mkdir(parents=True)
    shutil.copy(OLD_SITE, work / "site.yaml")
    (work / "reports.csv").write_text("time,cell,rnti,sfn,subframe,cqi\n2026-01-01,1,70,0,3,9\n")
    with Site(folder / "site", daemon, clients) as site:
        site.start().ctl("cert issue enb-1 --role analyst --out", folder)
        printed = {
            command: steady(command, site.ctl(example, form, cwd=work).stdout)
            for command, example in examples().items()
            if command not in ENDLESS
        }
    # Certificates of one second are listed by their random serial numbers.
    printed["cert list"] = sorted(printed["cert list"].splitlines())
    # The page has the times of this run.
    assert (work / "reports.html").read_text().lower().startswith("<!doctype html>")
    written = [path for path in work.iterdir() if path.is_file() and path.suffix != ".html"]
    return printed, {path.name: path.read_bytes() for path in written}
