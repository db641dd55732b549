"""What the installed headers declare and the libraries export, as the compiler sees it."""
import re
import subprocess

from elftools.elf.elffile import ELFFile

OWN = r"(?:csid?|rpc|sig|nb|CSID?|RPC|SIG|NB)_[a-zA-Z]\w*"  # and not the generated code
GROWING = {"csid_options"}  # a program gives their size, so members may be appended


def value_of(entry, attribute, default=None):
    found = entry.attributes.get(f"DW_AT_{attribute}")
    value = found.value if found else default
    return value.decode() if isinstance(value, bytes) else value


def type_of(entry):
    """In words that read from left to right, and are the same on every machine."""
    if "DW_AT_type" not in entry.attributes:
        return "void"
    target = entry.get_DIE_from_attribute("DW_AT_type")
    kind, parts = target.tag[7:].removesuffix("_type"), list(target.iter_children())
    if kind in ("pointer", "const"):
        return {"pointer": "*", "const": "const "}[kind] + type_of(target)
    if kind == "array":
        sizes = (value_of(part, "upper_bound", -1) + 1 or "" for part in parts)
        return "".join(f"[{size}]" for size in sizes) + type_of(target)
    if kind == "subroutine":
        return f"({', '.join(map(type_of, parts))}) {type_of(target)}"
    return value_of(target, "name") or f"{kind}({'; '.join(map(member_of, parts))})"


def member_of(entry):
    bits = value_of(entry, "bit_size")
    return f"{value_of(entry, 'name', '_')} {type_of(entry)}" + (f":{bits}" if bits else "")


def output_of(*command):
    return subprocess.check_output(command, text=True)


def compile_all(prefix, folder):
    """Returns the macros, and the debugging entries of all else."""
    root, source = prefix / "include/csid", folder / "all.c"
    headers = sorted(path for path in root.rglob("*.h") if not path.name.endswith(".pb-c.h"))
    text = "".join(path.read_text() for path in headers)
    exported = output_of("nm", "--dynamic", "--defined-only", *prefix.glob("lib/*.so"))
    names = re.findall(rf" ({OWN})@", exported)
    names += re.findall(rf"static inline [^(]*\b({OWN})\(", text)
    source.write_text(
        "".join(f'#include "{path}"\n' for path in headers)
        + "".join(f"__typeof__({name}) *the_{name};\n" for name in names)
    )
    output_of(
        "gcc",
        "-gdwarf-4",
        "-fno-eliminate-unused-debug-types",
        f"-I{root}",
        "-c",
        source,
        "-o",
        folder / "all.o",
    )
    with open(folder / "all.o", "rb") as file:
        (unit,) = ELFFile(file).get_dwarf_info().iter_CUs()
        return re.findall(rf"#define ({OWN})(?<!_H)\b", text), list(unit.iter_DIEs())


def survey(prefix, folder):
    """Returns what source code relies on; and what a built program relies on besides, which holds
    for as long as the libraries' soname does."""
    macros, entries = compile_all(prefix, folder)
    root = prefix / "include/csid"
    source = {"headers": sorted(str(path.relative_to(root)) for path in root.rglob("*.h"))}
    source["macros"], built = sorted(macros), {}
    for entry in entries:
        name = value_of(entry, "name", "")
        if entry.tag == "DW_TAG_variable" and name.startswith("the_"):
            source[name[4:]] = [type_of(entry)[1:]]
        elif entry.tag == "DW_TAG_enumerator" and re.fullmatch(OWN, name):
            enum = value_of(entry.get_parent(), "name")
            subject = f"enum {enum}" if enum else "constants"
            source.setdefault(subject, []).append(name)
            built.setdefault(subject, []).append(f"{name} = {value_of(entry, 'const_value')}")
        elif entry.tag == "DW_TAG_structure_type" and re.fullmatch(OWN, name):
            if members := [member_of(member) for member in entry.iter_children()]:
                source[f"struct {name}"] = [re.sub(r"\[\d+\]", "[]", one) for one in members]
                placed = [f"{place} {one}" for place, one in enumerate(members)]
                built[f"struct {name}"] = placed if name in GROWING else ["; ".join(members)]
    return source, built
