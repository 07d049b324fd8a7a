"""What no preset needs, and what would make the parser slow."""

import re
from itertools import islice
from typing import NamedTuple

MAX_KEY_PARTS = 100  # tomli needs quadratic time for a long dotted key
_MAX_KEYS = 10_000
_MAX_WORD = 1000  # Python cannot even print an integer of some thousand digits

# One that is never closed ends with its line or with the text, so that nothing is scanned twice.
STRING_OR_COMMENT = "|".join(
    [
        r'"""(?:\\.?|[^\\])*?(?:"{3,5}|\Z)',
        r"'''.*?(?:'{3,5}|\Z)",
        r'"(?:\\[^\n]|[^"\\\n])*+"?',
        r"'[^'\n]*+'?",
        r"#[^\n]*",
    ]
)
_KEY_MARK = re.compile(r'=|\.(?!\d)|\[[ \t]*+[A-Za-z_"]')
_LONG_WORD = re.compile(rf"(?<![\w-])[\w-]{{{_MAX_WORD + 1}}}")
_DEEP_KEY = re.compile(rf'(?<![\w.-])(?:(?:[\w-]++|")[ \t]*+\.[ \t]*+){{{MAX_KEY_PARTS}}}')


class Excess(NamedTuple):
    offset: int
    message: str


def find_excess(text: str) -> Excess | None:
    code = re.sub(STRING_OR_COMMENT, _blanked, text, flags=re.DOTALL)
    if found := next(islice(_KEY_MARK.finditer(code), _MAX_KEYS, None), None):
        return Excess(found.start(), f"the preset has more than the limit of {_MAX_KEYS:,} keys and tables")
    if found := _LONG_WORD.search(code):
        return Excess(found.start(), f"this number or key is longer than the limit of {_MAX_WORD:,} characters")
    if found := _DEEP_KEY.search(code):
        return Excess(found.start(), f"this key is nested deeper than the limit of {MAX_KEY_PARTS} tables")
    return None


def _blanked(found: re.Match[str]) -> str:
    return ("" if found[0].startswith("#") else '"').ljust(len(found[0]))
