"""Fractions as text. They go through `Decimal`, since Python refuses to convert integers of over 4300 digits."""

from decimal import Decimal
from fractions import Fraction


def parse_fraction(text: str) -> Fraction:
    numerator, _, denominator = text.partition("/")
    return Fraction(int(Decimal(numerator)), int(Decimal(denominator or 1)))


def format_fraction(value: Fraction) -> str:
    numerator = str(Decimal(value.numerator))
    return numerator if value.denominator == 1 else f"{numerator}/{Decimal(value.denominator)}"
