"""Sizes and durations as people say them."""


def in_bytes(n: float) -> str:
    """Such as ``6.0 GB``."""
    unit, name = next((pair for pair in ((1e9, "GB"), (1e6, "MB")) if n >= pair[0]), (1e3, "kB"))
    return f"{n / unit:,.1f} {name}"


def in_seconds(n: float) -> str:
    """Such as ``12 min``."""
    units = ((86400, "days"), (3600, "h"), (60, "min"))
    unit, name = next((pair for pair in units if n >= 2 * pair[0]), (1, "s"))
    return f"{n / unit:,.0f} {name}"
