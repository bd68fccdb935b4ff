"""Recognising that two spellings, such as ``Rest`` and ``rest`` or ``01`` and ``1``, are one."""

import re
import unicodedata

import pandas as pd


def spelling_key(value: object) -> str:
    """Return what is left of a name without case, spacing, leading zeros and a final full stop."""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).casefold().split())
    text = re.sub(r"(?<=\w)\.$", "", text)
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", text)


def one_spelling(values: pd.Series) -> pd.Series:
    """Return the values, with each text replaced by the commonest spelling of it."""
    usual: dict[str, str] = {}
    changes = {}
    for value in values.value_counts(sort=False).sort_values(ascending=False, kind="stable").index:
        if isinstance(value, str) and usual.setdefault(spelling_key(value), value) != value:
            changes[value] = usual[spelling_key(value)]
    return values.replace(changes) if changes else values
