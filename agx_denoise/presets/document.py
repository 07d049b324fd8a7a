"""A preset file as text: its encoding, its TOML syntax and where each key stands."""

import bisect
import codecs
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli

from agx_denoise.errors import describe
from agx_denoise.presets.diagnostics import Code, Diagnostic
from agx_denoise.presets.limits import MAX_KEY_PARTS, STRING_OR_COMMENT, find_excess

MAX_BYTES = 1_000_000
_MAX_SYNTAX_ERRORS = 20
_MAX_PROBLEMS = 1000
_MAX_CHARACTERS_PARSED = 1_000_000  # over all the attempts that syntax errors cause

Key = tuple[str, ...]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOKEN = re.compile(STRING_OR_COMMENT + r"|[\w-]+|,[\d., ]*|\n+|[^ \t]", re.DOTALL)
_TYPING_SLIPS = (
    (r"[“”„‘’‚«»]", 'curly quotes are not TOML; type straight quotes (") instead'),
    (r"=\s*[+-]?\d+,\d+", "a decimal comma is not TOML; write a point, as in 40.5"),
    (r"[\u00a0\u2000-\u200b\u202f\u3000\ufeff]", "a non-breaking or invisible space is not TOML; type a plain space"),
    (r"=\s*[−–—]", "a typographic dash is not TOML; type a plain minus (-)"),
    (r"[\uff01-\uff5e]", "full-width characters are not TOML; type plain ASCII"),
    (r"=\s*[\d.]+\s*%", "write the number without a percent sign"),
    (r"=\s*[+-]?(\.\d+|\d+\.)\s*(#|$)", "a number needs a digit on both sides of its point, as in 0.5"),
    (r'=\s*"[^"]*\\', "a backslash starts an escape; write paths with / or in 'single quotes'"),
    (r"=\s*(?!true\b|false\b|nan\b|inf\b)[A-Za-z]", 'text needs quotes, as in method = "adaptive"'),
    (r"^\s*[\w-]+\s*:", "write key = value, with an equals sign instead of a colon"),
)


@dataclass
class Document:
    """One file's data, as far as it could be parsed, and the problems found so far."""

    path: Path
    lines: list[str] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    problems: list[Diagnostic] = field(default_factory=list)

    def report(self, code: Code, message: str, key: Key) -> None:
        """Record a problem at the place where `key` is written."""
        if len(self.problems) >= _MAX_PROBLEMS:
            return
        line, column = self._places.get(key, (1, 1))
        source = self.lines[line - 1]
        self.problems.append(Diagnostic(str(self.path), code, message, line, column, ".".join(key), source))

    @cached_property
    def _places(self) -> dict[Key, tuple[int, int]]:
        text = "\n".join(self.lines)
        starts = [0, *(match.end() for match in re.finditer("\n", text))]
        places = {}
        for key, offset in _key_offsets(text).items():
            line = bisect.bisect_right(starts, offset)
            places[key] = line, offset - starts[line - 1] + 1
        return places


def read_document(path: Path) -> Document:
    document = Document(path)
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise ValueError("it is larger than 1 MB")
        document.lines = re.sub(r"(?<!\r)\r++\n", "\n", _decode(content)).replace("\r", "\n").split("\n")
    except (OSError, ValueError) as error:
        message = f"cannot read the preset: {describe(error)}"
        document.problems.append(Diagnostic(str(path), "file-not-readable", message))
    else:
        _parse(document)
    return document


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding) if encoding else _utf8_or_windows(content)
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        raise ValueError("it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _utf8_or_windows(content: bytes) -> str | None:
    """What is not UTF-8 is Windows-1252, unless whole words of it betray another script's code page."""
    text = content.decode("utf-8", "surrogateescape")
    if re.search("[\udc80-\udcff]{5}", text):
        return None
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252"), text)


def _parse(document: Document) -> None:
    """Parse, dropping each broken assignment so that the problems after it are found too."""
    lines = list(document.lines)
    text = "\n".join(lines)
    if excess := find_excess(text):
        line = text.count("\n", 0, excess.offset) + 1
        column = excess.offset - text.rfind("\n", 0, excess.offset)
        problem = Diagnostic(str(document.path), "syntax-error", excess.message, line, column, "", lines[line - 1])
        document.problems.append(problem)
        return
    for _ in range(min(_MAX_SYNTAX_ERRORS, 1 + _MAX_CHARACTERS_PARSED // (len(text) + 1))):
        try:
            document.data = tomli.loads("\n".join(lines))
            return
        except tomli.TOMLDecodeError as error:
            source = lines[error.lineno - 1]
            message = _syntax_cause(source, error.msg)
            problem = Diagnostic(str(document.path), "syntax-error", message, error.lineno, error.colno, "", source)
            document.problems.append(problem)
            if re.fullmatch(r"""(?!.*("{3}|'{3}))[^=\[{]+[=:][^\[{]*""", source):
                lines[error.lineno - 1] = ""
            else:  # a header or a value of several lines: what follows cannot be trusted
                del lines[error.lineno - 1 :]
                document.data = _parsed_or_empty(lines)
                return
        except (RecursionError, ValueError):
            message = "a key or value is too long or too deeply nested"
            document.problems.append(Diagnostic(str(document.path), "syntax-error", message))
            return


def _parsed_or_empty(lines: list[str]) -> dict[str, Any]:
    try:
        return tomli.loads("\n".join(lines))
    except (RecursionError, ValueError):
        return {}


def _syntax_cause(line: str, parser_message: str) -> str:
    if "overwrite" in parser_message or "twice" in parser_message:
        return "this key or table is given twice; keep one"
    # Only backslashes matter inside a well-formed string, and nothing does inside a comment.
    code = re.sub(r'"[^"\\]*"|\'[^\']*\'|#.*', lambda found: "" if found[0][0] == "#" else '""', line[:1000])
    return next((cause for pattern, cause in _TYPING_SLIPS if re.search(pattern, code)), parser_message)


def _key_offsets(text: str) -> dict[Key, int]:
    """Where each key and table is first written. tomli keeps no positions."""
    offsets: dict[Key, int] = {}
    table: Key = ()
    key: Key = ()
    open_values: list[tuple[str, Key]] = []  # the inline tables and arrays around this token
    expects_key, in_header = True, False
    for token in _TOKEN.finditer(text):
        word = token[0]
        if word[0] == "#" or word == ".":
            continue
        if word[0] == "\n":
            if not open_values:
                table = key if in_header else table
                key, expects_key, in_header = table, True, False
        elif word == "[" and expects_key and not open_values:
            key, in_header = (), True
        elif word in ("[", "{"):
            open_values.append((word, key))
            expects_key = word == "{"
        elif word in ("]", "}"):
            del open_values[-1:]
            expects_key = False
        elif word[0] == "," and open_values:
            bracket, key = open_values[-1]
            expects_key = bracket == "{"
        elif word == "=":
            expects_key = False
        elif expects_key and len(key) < MAX_KEY_PARTS:
            key = (*key, word.strip("\"'"))
            offsets.setdefault(key, token.start())
    return offsets
