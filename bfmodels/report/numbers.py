"""Numbers as a paper would print them."""

import math
import re

from bfmodels.common.text import from_log


def plainly(log_value: float, digits: int) -> str:
    """exp(`log_value`), with an exponent only past a million."""
    text = from_log(log_value, digits)
    return f"{float(text):,.0f}" if "e+" in text and log_value < math.log(1e6) else text


def shortened(text: str) -> str:
    """With each long decimal number in a prior cut to six digits."""
    return re.sub(r"(?<![\w.])\d+\.\d{7,}(e[-+]?\d+)?", lambda found: f"{float(found[0]):g}", text)
