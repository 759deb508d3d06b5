"""No name of ours becomes reserved: where a user has taken one, ours has a prefix."""

from collections.abc import Container

PREFIX = "asse_"


def unclaimed(name: str, taken: Container[str]) -> str:
    """`taken` is in lower case."""
    return unclaimed(PREFIX + name, taken) if name.lower() in taken else name
