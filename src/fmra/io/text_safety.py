"""Users' text that stays text when a spreadsheet opens it."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def safe_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Numbers and other text come back unchanged, so this can be mapped over a whole table.
    Quoting is left to the CSV writer.
    """
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + value
    return value
