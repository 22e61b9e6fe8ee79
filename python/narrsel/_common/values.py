"""Reads single values, as people type them, and checks their ranges."""

import math
import numbers
import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from narrsel._common.errors import InputError, shown, suggestion

_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d{1,4})?", re.ASCII)
# 1 000, 1'000, 1,000,000 and 1.000.000 can be read in one way only. 1,000 and 1.000 cannot.
_GROUPED = re.compile(r"[1-9]\d{0,2}(([ \u00a0\u202f'’]\d{3})+|(,\d{3}){2,}|(\.\d{3}){2,})", re.ASCII)
_GROUPED_WITH_DECIMALS = re.compile(r"([1-9]\d{0,2}([ \u00a0\u202f'’,.])\d{3}(?:\2\d{3})*)(?!\2)[.,](\d+)", re.ASCII)
_MAYBE_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_LONGEST_NUMBER = 400
# What np.arange or np.geomspace may be off by, as a fraction. A value is mended only where it would be refused.
NOISE = 1e-14


@lru_cache(maxsize=512)
def name_key(name: str) -> str:
    """What names are compared by: no case, hyphens, underscores or spaces."""
    return re.sub(r"[-_\s]", "", name.casefold())


def as_decimal(value: object) -> Decimal | None:
    """The finite number that a value stands for, exactly as written; None if there is none."""
    if isinstance(value, str):
        return _text_as_decimal(value.strip().replace("−", "-"))
    if isinstance(value, bool):
        return None
    if isinstance(value, numbers.Integral):
        return Decimal(int(value)) if abs(int(value)) < 10**_LONGEST_NUMBER else None
    if isinstance(value, numbers.Real | Decimal):
        return Decimal(repr(float(value))) if math.isfinite(value) else None
    return None


def _text_as_decimal(text: str) -> Decimal | None:
    if len(text) > _LONGEST_NUMBER:
        return None
    digits = text.removesuffix("%").rstrip()
    if _GROUPED.fullmatch(digits):
        digits = re.sub(r"\D", "", digits)
    elif grouped := _GROUPED_WITH_DECIMALS.fullmatch(digits):
        digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[3]}"
    elif _DECIMAL_COMMA.fullmatch(digits) and not _MAYBE_GROUPED.fullmatch(digits):
        digits = digits.replace(",", ".")
    if not _NUMBER.fullmatch(digits):
        return None
    return Decimal(digits).scaleb(-2) if text.endswith("%") else Decimal(digits)


class WrittenNumber(float):
    """Such as 1.000 in a TOML file, which may be meant as a thousand."""

    text: str


def read_float(text: str) -> float:
    """For the parsers of TOML and JSON."""
    if not _MAYBE_GROUPED.fullmatch(text):
        return float(text)
    number = WrittenNumber(text)
    number.text = text
    return number


def _refusal(name: str, value: object, allowed: str, hint: str = "") -> InputError:
    if isinstance(value, str) and _MAYBE_GROUPED.fullmatch(value.strip()):
        hint = " A comma or point before three digits may be decimal or mark thousands: write 1500 or 1.5."
    return InputError(f"{name} is {shown(value)}, but must be {allowed}.{hint}")


class Real(NamedTuple):
    low: float = -math.inf
    high: float = math.inf
    includes_ends: bool = True

    @property
    def allowed(self) -> str:
        if self.high >= 1e300:
            return "a finite number" + ("" if self.low == -math.inf else f" of at least {self.low:g}")
        if self.includes_ends:
            return f"a number from {self.low:g} to {self.high:g}"
        return f"a number above {self.low:g} and below {self.high:g}"

    def holds(self, number: float) -> bool:
        inside = self.low <= number <= self.high if self.includes_ends else self.low < number < self.high
        return inside and math.isfinite(number)

    def read(self, name: str, value: object) -> float:
        exact = as_decimal(value)
        number = math.nan if exact is None else float(exact) + 0.0  # The sum turns -0 into 0.
        if self.holds(number):
            return number
        for end in (self.low, self.high) if self.includes_ends else ():
            if abs(number - end) <= NOISE:
                return float(end)
        is_percentage = number > 2 and self.holds(number / 100)
        hint = f" For {number:g}%, write {number / 100:g}." if is_percentage else ""
        raise _refusal(name, value, self.allowed, hint)


class Whole(NamedTuple):
    low: int
    high: int
    is_even: bool = False

    @property
    def allowed(self) -> str:
        power = round(math.log10(max(self.high, 1)))
        high = f"1e{power}" if power > 4 and self.high == 10**power else str(self.high)
        return f"{'an even' if self.is_even else 'a whole'} number from {self.low} to {high}"

    def read(self, name: str, value: object) -> int:
        exact = as_decimal(value)
        if (
            exact is not None
            and abs(exact) < 10**15
            and abs(exact - round(exact)) <= min(NOISE * max(1.0, abs(float(exact))), 0.01)
        ):
            exact = Decimal(round(exact))
        value = value.text if isinstance(value, WrittenNumber) else value
        is_ambiguous = isinstance(value, str) and _MAYBE_GROUPED.fullmatch(value.strip())
        if exact is None or is_ambiguous or not self.low <= exact <= self.high or exact % (1 + self.is_even):
            raise _refusal(name, value, self.allowed)
        return int(exact)


class Choice(NamedTuple):
    options: tuple[str, ...]

    @property
    def allowed(self) -> str:
        return f"{', '.join(self.options[:-1])} or {self.options[-1]}"

    def read(self, name: str, value: object) -> str:
        for option in self.options:
            if isinstance(value, str) and name_key(value) == name_key(option):
                return option
        raise InputError(f"{name} cannot be {shown(value)}. {suggestion(shown(value), self.options)}")
