"""Turn Snakemake's config into checked values, with errors that name the key and the remedy."""

import difflib
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from fmra.errors import InputError
from fmra.workflow.study.config.layers import SafeLoader

_NUMBER = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {
    **dict.fromkeys(["true", "yes", "on"], True),
    **dict.fromkeys(["false", "no", "off"], False),
    **dict.fromkeys(["null", "none"]),
}
# Words and names stay as they were typed, even if they look like a number.
_TEXT_KEYS = {"caption", "claim", "file", "formula", "function", "label", "paper", "results"}
_TEXT_KEYS |= {"title", "shifts", "noise", "method"}
_TEXT_KEYS |= {"classes", "experiment", "repeats", "source", "methods", "only", "signal", "variant"}


def validated(config: Mapping[str, Any], schema: Path) -> dict[str, Any]:
    """The config with its types put right and its null entries dropped, if it fits the schema."""
    typed = _typed(config)
    validator = Draft202012Validator(yaml.load(schema.read_bytes(), SafeLoader))
    problems = dict.fromkeys(_explain(error) for error in validator.iter_errors(typed))
    if problems:
        raise InputError("\n".join(problems))
    return typed


def suggestion(word: object, choices: list[str]) -> str:
    """A sentence that offers the nearest of the choices, if one is near, and lists them."""
    close = difflib.get_close_matches(str(word), choices, n=1)
    return f"{f'Did you mean {close[0]}? ' if close else ''}Choose from: {', '.join(choices)}."


def _typed(value: Any, key: str = "") -> Any:
    """Numbers and flags from their text, wherever the key does not call for words or a name."""
    if isinstance(value, Mapping):
        if value.get("compare") in list(_TEXT_KEYS):  # then a claim's pairs are names too
            pairs = {name: value[name] for name in ("similar", "smaller") if value.get(name)}
            rest = {name: entry for name, entry in value.items() if name not in pairs}
            if pairs:
                return _typed(rest) | {name: _typed(pairs[name], "label") for name in pairs}
        # The options of a user's method may have any names.
        entries = (
            (str(name), _typed(entry, "" if key == "options" else str(name)))
            for name, entry in value.items()
        )
        return {name: entry for name, entry in entries if entry is not None}
    if isinstance(value, list):
        return [_typed(entry, key) for entry in value]
    if value is not None and key in _TEXT_KEYS:
        return str(value)
    if isinstance(value, str):
        if not _NUMBER.fullmatch(value):
            return _WORDS.get(value.lower(), value)
        value = float(value.replace("_", ""))
    if isinstance(value, float):
        if not math.isfinite(value):
            return str(value)
        return int(value) if value.is_integer() else value
    return value


def _explain(error: ValidationError) -> str:
    path = [str(part) for part in error.absolute_path]
    schema = error.schema
    if error.validator == "additionalProperties":
        known = list(schema.get("properties", {}))
        return "\n".join(
            f"{'.'.join([*path, name])}: unknown key. {suggestion(name, known)}"
            for name in error.instance
            if name not in known
        )
    key = ".".join(path)
    if error.validator == "required":
        missing = [name for name in error.validator_value if name not in error.instance]
        return f"{key}: add the key {' and '.join(missing)}."
    if error.validator == "enum":
        choices = [str(choice) for choice in error.validator_value]
        return f"{key}: {error.instance!r} is unknown. {suggestion(error.instance, choices)}"
    if "description" in schema:
        return f"{key}: {error.instance!r} will not do. Give {schema['description']}."
    return f"{key}: {error.message}. See the list of keys in config/README.md."
