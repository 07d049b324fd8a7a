"""Checks one document against the models, and words what is wrong."""

import difflib
import reprlib
from collections.abc import Iterable
from typing import Any, get_args

from pydantic import ValidationError

from agx_denoise.presets.document import Document, Key
from agx_denoise.presets.models import OWN_TABLES, Method, Preset

_HOME_TABLE = {key: table for table, model in OWN_TABLES.items() for key in model.model_fields}
_SYNONYMS = {"luma": "luminance", "chroma": "color", "chrominance": "color", "denoise": "noise_reduction"}
_TABLES_WITH_LUMINANCE = ("hsl", "color_grading")
_SWITCHES = ("repair", "night_sky")
_MAX_SUGGESTIONS = 200  # difflib is slow, and a file with more is no preset


def check_document(document: Document) -> None:
    """Add every problem with the document's tables, keys and values to it."""
    try:
        Preset.model_validate(document.data)
    except ValidationError as failure:
        for count, error in enumerate(failure.errors()):
            key = tuple(map(str, error["loc"]))
            if error["type"] == "extra_forbidden" or (key == ("detail",) and isinstance(error["input"], int | float)):
                _report_unknown(document, key, error["input"], suggest=count < _MAX_SUGGESTIONS)
            else:
                _report_value(document, key, error["input"])
    # A slider typed at the end of an AgX look lands in its last table, where it would do nothing.
    for table, values in document.data.items():
        if table in Preset.model_fields and table not in (*OWN_TABLES, *_TABLES_WITH_LUMINANCE):
            for name in ("luminance", "color"):
                if isinstance(values, dict) and isinstance(values.get(name), int | float):
                    _report_unknown(document, (table, name), values[name], suggest=True)


def closest(name: str, choices: Iterable[str]) -> str | None:
    plain = name[:100].strip().lower().replace("-", "_")
    return next(iter(difflib.get_close_matches(_SYNONYMS.get(plain, plain), list(choices), n=1, cutoff=0.7)), None)


def _report_unknown(document: Document, key: Key, value: Any, suggest: bool) -> None:
    name = key[-1]
    if len(key) == 1 and (
        isinstance(value, dict) or (value and isinstance(value, list) and isinstance(value[0], dict))
    ):
        advice = _advice(name, Preset.model_fields, "tables", "[{}]") if suggest else "remove it"
        document.report("unknown-table", f"unknown table [{name}]; {advice}", key)
        return
    table = key[0] if len(key) > 1 else None
    meant = closest(name, _HOME_TABLE) if suggest else None
    if meant and _HOME_TABLE[meant] != table:
        advice = f"`{meant}` belongs in the [{_HOME_TABLE[meant]}] table"
    elif table in OWN_TABLES and suggest:
        advice = _advice(name, OWN_TABLES[table].model_fields, "keys", "`{}`")
    else:
        advice = "remove it"
    where = f"in [{table}]" if table else "outside any table"
    document.report("unknown-field", f"unknown key `{name}` {where}; {advice}", key)


def _advice(name: str, choices: Iterable[str], plural: str, style: str) -> str:
    meant = closest(name, choices)
    if meant is None:
        return f"the {plural} are {', '.join(choices)}"
    cause = f"{plural} are case-sensitive and lower case: " if name.lower() == meant else ""
    return f"{cause}did you mean {style.format(meant)}?"


def _report_value(document: Document, key: Key, value: Any) -> None:
    name, shown = key[-1], str(value).lower() if isinstance(value, bool) else reprlib.repr(value)
    if len(key) == 1:
        document.report("type-mismatch", f"`{name}` must be a table; write [{name}] on a line of its own", key)
    elif name == "method":
        advice = _advice(str(value), get_args(Method), "methods", '"{}"')
        code = "out-of-range" if isinstance(value, str) else "type-mismatch"
        document.report(code, f"unknown method {shown}; {advice}", key)  # type: ignore[arg-type]
    elif name in _SWITCHES:
        document.report("type-mismatch", f"`{name}` must be true or false, without quotes, not {shown}", key)
    elif key[0] == "metadata":
        document.report("type-mismatch", f"`{name}` must be text, not {shown}; put it in quotes", key)
    elif type(value) in (int, float):
        document.report("out-of-range", f"`{name}` is {shown}; use a finite number from 0 to 100", key)
    else:
        advice = ""
        if isinstance(value, str):
            advice = "; remove the quotes" + (" and write the decimal comma as a point" if "," in value else "")
        document.report("type-mismatch", f"`{name}` must be a number from 0 to 100, not {shown}{advice}", key)
