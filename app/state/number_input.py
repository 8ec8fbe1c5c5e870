"""Parse numbers as people type them, such as 0,5 or 1/3 or 5k."""

import re
import unicodedata

from psis_core.base.formatting import shorten

_FACTORS = {"": 1, "k": 10**3, "m": 10**6}


def typed_number(typed: str, *, whole: bool) -> float:
    """Return the number, or raise a ValueError with a sentence for the user.

    Where only whole numbers fit, a mark before three digits groups thousands. Otherwise it is the decimal mark.
    """
    text = unicodedata.normalize("NFKC", typed).strip().lower().replace("−", "-").replace("–", "-")
    if whole and re.fullmatch(r"\+?[1-9][0-9]{0,2}([ .,'’_])[0-9]{3}(\1[0-9]{3})*", text):
        return float(re.sub("[^0-9]", "", text))
    parts = re.fullmatch(
        r"([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?) ?([km]?)(?:/([1-9][0-9]*))?", text
    )
    if not parts or len(text) > 30:
        raise ValueError(f"“{shorten(typed.strip(), 12)}” is not a number.")
    value = round(float(parts[1].replace(",", ".")) * _FACTORS[parts[2]] / int(parts[3] or 1), 9)
    if whole and not value.is_integer():
        raise ValueError(f"“{shorten(typed.strip(), 12)}” is not a whole number.")
    return value
