"""Reading TOML as people type it. A slip that can mean only one thing is mended, and any other is explained."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable
from typing import TypeVar

from flowhub.errors import FlowHubError
from flowhub.toml.syntax import STRING_OR_COMMENT, require_modest

T = TypeVar("T")

_DOUBLE, _SINGLE = "\u201c\u201d\u201e", "\u2018\u2019\u201a"  # curly quotes
_INVISIBLE = "\u200b-\u200f\u202a-\u202e\u2060\ufeff"  # which come along from web pages and Explorer
_SLIP = re.compile(
    rf"""(?P<string>{STRING_OR_COMMENT})
    |[{_DOUBLE}](?P<double>[^{_DOUBLE}"\n]*)[{_DOUBLE}"]
    |[{_SINGLE}](?P<single>[^{_SINGLE}'\n]*)[{_SINGLE}']
    |=[^\S\n]*(?P<boolean>(?i:true|false))\b
    |=[^\S\n]*(?![-+]?[1-9]\d?\d?,\d\d\d\b)(?P<decimal>[-+]?\d+,\d+)(?=[^\S\n]*(?:\#|$))
    |(?P<numbers>\[[-+\d,.\ \t\n]*;[-+\d,.;\ \t\n]*\])
    |(?P<word>[\w\u0300-\u036f-]+)(?P<after_key>(?=[^\S\n]*[=.\]]))?
    |(?P<space>[^\S\ \t\n]|[{_INVISIBLE}])
    |^[\ \t]*(?P<fence>```.*)""",
    re.VERBOSE | re.MULTILINE,
)
_VALID_ESCAPES = re.compile(r'(?:[^\\]|\\[btnfr"\\]|\\u[0-9A-Fa-f]{4}|\\U00[0-9A-Fa-f]{6})*')
_CONTENT = re.compile(r"^[^\S\n]*\[+[^\S\n]*(nodes|clips)\b", re.MULTILINE | re.IGNORECASE)
_STATEMENT = re.compile(r"""\s*(?:\[|[\w"'.-]+\s*=)""")
_LONGEST_TITLE = 5  # lines

# What is in a line that cannot be read, and what to do about it. The first that fits is given.
_REMEDIES = (
    (r"^(<{7}|={7}|>{7})", "settle this conflict of a merge"),
    (r"^\s*(;|//)", "begin a comment with #"),
    (f"[{_DOUBLE}{_SINGLE}]", "use straight quotes"),
    (r"\\", "write a Windows path with / or in 'single quotes'"),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "write decimals with a point, thousands without a mark, and a list in [brackets]"),
    (r"^\s*\[[^\]\"']*\w \w", 'put a name with spaces in quotes, as in [nodes."my node"]'),
    (r"^\s*[\w-]+\s*:", "write = in place of the colon"),
    (r"=\s*(#|$)", "give it a value, or delete the line"),
    (r"(?i)=\s*(yes|no|on|off)\s*(#|$)", "write true or false"),
    (r"=\s*([-+.\d]+\s*,\s*)+[-+.\d]+\s*(#|$)", "put a list in [brackets]"),
    (r"=\s*\[?\s*([^\W\d]|\d+\.\d+\.)", 'put text in "quotes"'),
    (r"=\s*\[?\s*[-+.\d]", "write numbers as in 0.5 or [1, 2], without a unit"),
    (r"^[^=\[\]\"']+$", "begin a comment with #"),
)
_LONGEST_QUOTE = 80


def read_toml(text: str, parse: Callable[[str], T]) -> T:
    """`parse` uses tomllib, and gets the same lines, mended if need be. Raises a FlowHubError that names the line."""
    try:
        return _read(text, parse)
    except tomllib.TOMLDecodeError:
        text = _SLIP.sub(_mended, _with_title_as_comment(text))
    try:
        return _read(text, parse)
    except tomllib.TOMLDecodeError as error:
        raise FlowHubError(f"not valid TOML: {error}{_remedy(text, str(error))}") from error


def from_toml(text: str) -> object:
    """The value that `text` spells, or `text` itself if it spells none."""
    try:
        data = read_toml(f"value = {text}", tomllib.loads)
    except FlowHubError:
        return text
    return data["value"] if len(data) == 1 else text


def _read(text: str, parse: Callable[[str], T]) -> T:
    require_modest(text)
    return parse(text)


def _with_title_as_comment(text: str) -> str:
    if not (content := _CONTENT.search(text)):
        return text
    lines, title = text[: content.start()].split("\n"), []
    for number, line in enumerate(lines):
        if _STATEMENT.match(line):
            break
        if line.strip() and not line.lstrip().startswith("#"):
            lines[number] = f"# {line}"
            title.append(line)
    return "\n".join(lines) + text[content.start() :] if len(title) <= _LONGEST_TITLE else text


def _mended(slip: re.Match[str]) -> str:
    if slip["string"]:
        return _with_backslashes(slip[0]) if slip[0][0] == '"' and slip[0][:3] != '"""' else slip[0]
    if slip["double"] is not None:
        return _with_backslashes(f'"{slip["double"]}"')
    if slip["single"] is not None:
        return f"'{slip['single']}'"
    if value := slip["boolean"] or slip["decimal"]:
        return f"= {value.lower().replace(',', '.')}"
    if slip["numbers"]:
        return slip[0].replace(",", ".").replace(";", ",")
    if slip["word"]:
        return slip[0] if slip[0].isascii() or slip["after_key"] is None else f'"{slip[0]}"'
    return " " if slip["space"] else f"# {slip[0]}"


def _with_backslashes(string: str) -> str:
    """If one is no escape, then it is a Windows path, and none of them is."""
    return string if _VALID_ESCAPES.fullmatch(string) else string.replace("\\", "\\\\")


def _remedy(text: str, error: str) -> str:
    if not (number := re.search(r"\(at line (\d+)", error)):
        return "; a quote or a bracket is not closed"
    line = text.split("\n")[int(number[1]) - 1].strip()[:_LONGEST_QUOTE]
    if not line.replace("\t", "").isprintable():
        return ""
    if error.startswith(("Cannot", "Duplicate")):
        return f", in `{line}`; this name is there twice"
    return f", in `{line}`" + next((f"; {fix}" for sign, fix in _REMEDIES if re.search(sign, line)), "")
