"""Where TOML's statements, keys and strings are in a text, which tomllib does not tell, and how to write them."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import lru_cache

from flowhub.errors import FlowHubError

DEEPEST_NESTING = 32  # of tables and lists
MOST_WORDS = 250_000  # keys and values in a file

KeyPath = tuple[str, ...]
# A key, as its path and None, or a string at a path.
Word = tuple[KeyPath, str | None]

# Each may lack its end, so that no text is searched twice.
STRING_OR_COMMENT = (
    r'"""(?:\\[\s\S]|[^"\\]|"(?!""))*"{0,5}'
    r"|'''(?:[^']|'(?!''))*'{0,5}"
    r'|"(?:\\.|[^"\\\n])*"?'
    r"|'[^'\n]*'?"
    r"|\#.*"
)
BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")

_TOKEN = re.compile(rf"""{STRING_OR_COMMENT}|[][{{}}=,.\n]|[^][{{}}=,.\s"'#]+""")
_BRACKET_OR_LINE_END = re.compile(rf"{STRING_OR_COMMENT}|[][{{}}\n]")
_LONGEST_NUMBER = 100  # characters; Python refuses to print one of some thousands
_NEEDS_ESCAPE = re.compile(r'["\\\x00-\x1f\x7f]')
_ESCAPES = {'"': r"\"", "\\": r"\\", "\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"}


def statement_lines(text: str) -> Iterator[tuple[int, int]]:
    """The first line of each statement, comment or gap, and the line after its last, from 0."""
    start = line = depth = 0
    for token in _BRACKET_OR_LINE_END.findall(f"{text}\n"):
        line += token.count("\n")
        depth += (token in "[{") - (token in "]}")
        if token == "\n" and not depth:
            yield start, line
            start = line


def require_modest(text: str) -> None:
    """Before tomllib sees the text, which recurses, and takes quadratic time over a long key."""
    for number, (path, is_key, token, depth) in enumerate(_walk(text)):
        if number >= MOST_WORDS:
            flaw = f"there are more than the limit of {MOST_WORDS:,} keys and values"
        elif len(path) + depth > DEEPEST_NESTING:
            flaw = f"tables and lists are nested more than {DEEPEST_NESTING} deep"
        elif not is_key and len(token[0]) > _LONGEST_NUMBER and token[0][0] in "+-0123456789":
            flaw = f"a number has more than {_LONGEST_NUMBER} digits"
        else:
            continue
        line = text.count("\n", 0, token.start()) + 1
        raise FlowHubError(f"line {line}: {flaw}")


def respelt(text: str, spellings: Mapping[Word, str]) -> str:
    """Valid TOML with some keys and strings exchanged. All stays on its line."""
    pieces, done = [], 0
    for parts, is_key, token, _ in _walk(text):
        if is_key or (token[0][0] in "\"'" and "\n" not in token[0]):
            word = tuple(map(_unquoted, parts)), None if is_key else _unquoted(token[0])
            if (new := spellings.get(word)) is not None:
                pieces += [text[done : token.start()], to_key((new,)) if is_key else to_toml(new)]
                done = token.end()
    return "".join([*pieces, text[done:]])


def _walk(text: str) -> Iterator[tuple[KeyPath, bool, re.Match[str], int]]:
    """Each key, value and opening bracket: its path as written, whether it is a key, and the brackets around it."""
    table: KeyPath = ()
    path, is_key, opened = table, True, list[tuple[str, KeyPath]]()
    mark = "\n"
    for token in _TOKEN.finditer(text):
        before, mark = mark, token[0][0]
        if is_key and not opened and (mark in "{," or (before not in "\n[." and mark not in "\n#.=]")):
            return  # no key, but prose or a take: tomllib gets no further either, and has the better words
        if mark == "\n" and not opened:
            path, is_key = table, True
        elif mark in "[]" and is_key and not opened:  # of a header
            path = table = () if mark == "[" else path
        elif mark in "[{":
            opened.append((mark, path))
            is_key = mark == "{"
            yield path, False, token, len(opened)
        elif mark in "]}" and opened:
            path, is_key = opened.pop()[1], False
        elif mark == "," and opened:
            bracket, path = opened[-1]
            is_key = bracket == "{"
        elif mark == "=":
            is_key = False
        elif mark not in "\n#,.]}":
            path += (token[0],) * is_key
            yield path, is_key, token, len(opened)


@lru_cache(maxsize=16384)
def _unquoted(word: str) -> str:
    return tomllib.loads(f"value = {word}")["value"] if word[0] in "\"'" else word


def to_key(path: KeyPath) -> str:
    return ".".join(part if BARE_KEY.fullmatch(part) else to_toml(part) for part in path)


def to_toml(value: object) -> str:
    """A value as it is written after the equals sign, on one line. tomlkit would write some as TOML 1.1."""
    if isinstance(value, str):
        return '"' + _NEEDS_ESCAPE.sub(lambda found: _ESCAPES.get(found[0], rf"\u{ord(found[0]):04x}"), value) + '"'
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{to_key((key,))} = {to_toml(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(to_toml, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
