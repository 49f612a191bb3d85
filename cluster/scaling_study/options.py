"""Finds the options that stvf will see, without starting it: a login node may be unable to.

Only numbers, words and file names come out right, which is all that a sweep needs. Mistakes are
passed over, since stvf itself refuses them with a better message.
"""

import codecs
import os
import re
from pathlib import Path

Values = dict[str, str]
Assignments = list[tuple[str, str]]

DEEPEST_INCLUSION = 8
PLAIN_MARKS = str.maketrans("“”„«»‘’‚‹›−–—", "\"\"\"\"\"'''''---")
QUOTED = r""""[^"\n]*"|'[^'\n]*'"""
KEY = re.compile(r"--?([a-z][\w-]*)(?:=(.*))?", re.I | re.S)
YAML_TOKEN = re.compile(
    rf"""\#.* | (?P<brace>[{{}}]) | ["']?(?P<key>[\w$<-]+)["']?[ \t]*:(?=[\s"'{{\[])
    | (?P<value>{QUOTED}|[^\s,{{}}\[\]]+)""",
    re.X,
)


def from_words(words: list[str]) -> Assignments:
    found: list[tuple[str, list[str]]] = []
    for word in words:
        if key := KEY.fullmatch(word):
            found.append((key[1].lower(), [key[2] or ""]))
        elif found and word != "=":
            found[-1][1].append(word)
    return [(name, "".join(part.strip("\"'") for part in parts)) for name, parts in found]


def without(words: list[str], *names: str) -> list[str]:
    """Returns a command line without the named options and their values."""
    kept, is_dropped = [], False
    for word in words:
        if key := KEY.fullmatch(word):
            is_dropped = key[1].lower() in names
        if not is_dropped:
            kept.append(word)
    return kept


def from_plain_text(text: str) -> Assignments:
    lines = [line for line in text.splitlines() if not line.lstrip().startswith(("%", "!"))]
    words = re.findall(rf"#.*|(?:{QUOTED}|[^\s#])+", "\n".join(lines))
    return from_words([word for word in words if not word.startswith("#")])


def from_yaml(text: str) -> Assignments:
    """Joins nested keys by "_" and lists by ",". Aliases are not followed."""
    found: list[tuple[str, list[str]]] = []
    keys: list[tuple[tuple[int, int], str]] = []
    braces = 0
    for line in text.splitlines():
        for token in YAML_TOKEN.finditer(line + "\n"):
            if token["brace"]:
                braces += 1 if token["brace"] == "{" else -1
            elif token["key"]:
                # Within braces, the column of a key says nothing about its depth.
                depth = (braces, 0 if braces else token.start())
                keys = [key for key in keys if key[0] < depth]
                keys.append((depth, token["key"].lstrip("-").lower()))
                found.append(("_".join(name for _, name in keys), []))
            elif found and token["value"] not in (None, "-", "---", "..."):
                found[-1][1].append(token["value"].strip("\"'"))
    return [(name, ",".join(items)) for name, items in found]


def from_file(file: Path, is_yaml: bool = False) -> Assignments:
    try:
        data = file.read_bytes()
    except OSError:
        return []
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
    text = text.translate(PLAIN_MARKS)
    is_yaml |= file.suffix.lower() in (".yaml", ".yml", ".json")
    is_yaml |= text.startswith(("%YAML", "---"))
    return from_yaml(text) if is_yaml else from_plain_text(text)


def overlay(lower: Values, upper: Values) -> Values:
    """A box or a mesh file also replaces the other kind of mesh."""
    meshes = {"mesh_box", "mesh_file"}
    replaced = meshes if meshes & upper.keys() else set()
    return {name: value for name, value in lower.items() if name not in replaced} | upper


def resolve(assignments: Assignments, beside: Path = Path(), depth: int = 0) -> Values:
    """Returns the values of one source, which win over those of the files that it names."""
    included: Values = {}
    for name, value in assignments:
        if name in ("options_file", "options_file_yaml") and depth < DEEPEST_INCLUSION:
            file = Path(value) if os.path.exists(value) else beside / value
            inner = resolve(from_file(file, name.endswith("yaml")), file.parent, depth + 1)
            included = overlay(included, inner)
    return overlay(included, dict(assignments))


def read_options(words: list[str]) -> Values:
    """Returns the options of a command line, laid over those of its files and of the site."""
    own = resolve(from_words(words))
    files = [] if "skip_petscrc" in own else ["~/.petscrc", ".petscrc", "petscrc"]
    site = [entry for file in files for entry in from_file(Path(os.path.expanduser(file)))]
    site += from_plain_text(os.environ.get("PETSC_OPTIONS", ""))
    site += from_yaml(os.environ.get("PETSC_OPTIONS_YAML", ""))
    return overlay(resolve(site), own)
