"""Checks of the options that functions and commands take."""

from numbers import Integral

from npvopt.support.errors import InputError


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Check an option that counts something."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least or int(value) > (most or int(value)):
        span = f"from {least} to {most:,}" if most else f"of at least {least}"
        raise InputError(f"{name} is {value!r}: give a whole number {span}.")
    return int(value)


def choice(name: str, value: object, choices: "dict[str, object] | tuple[str, ...]") -> str:
    """Check an option that names one of a few things, whatever its letter case and outer spaces."""
    chosen = str(value).strip().lower()
    if chosen not in choices:
        raise InputError(f"{name} is {value!r}: choose one of {', '.join(choices)}.")
    return chosen
