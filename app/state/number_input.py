"""Numbers as people type them."""

import re
import unicodedata

from psis_core.base.formatting import shorten

_FACTORS = {"": 1, "k": 10**3, "m": 10**6}


def typed_number(typed: str, *, whole: bool) -> float:
    """Raises ValueError with a word for the user.

    Where only whole numbers fit, a mark before three digits groups thousands. Otherwise it is the decimal mark.
    """
    text = unicodedata.normalize("NFKC", typed).strip().lower().replace("−", "-").replace("–", "-")
    if whole and re.fullmatch(r"\+?[1-9][0-9]{0,2}([ .,'’_])[0-9]{3}(\1[0-9]{3})*", text):
        return float(re.sub("[^0-9]", "", text))
    found = re.fullmatch(
        r"([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?) ?([km]?)(?:/([1-9][0-9]*))?", text
    )
    if not found or len(text) > 30:
        raise ValueError(f"“{shorten(typed.strip(), 12)}” is no number.")
    value = round(float(found[1].replace(",", ".")) * _FACTORS[found[2]] / int(found[3] or 1), 9)
    if whole and not value.is_integer():
        raise ValueError(f"“{shorten(typed.strip(), 12)}” is no whole number.")
    return value
