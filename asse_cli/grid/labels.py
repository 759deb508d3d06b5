"""What people call equipment: its label in tables and pages, and its mention in a message."""

import re

from asse_cli.arrays import Ints
from asse_cli.errors import some
from asse_cli.grid.network import PARTS, Network

NOUNS = {"bus": "bus", "gen": "generator", "branch": "branch", "dcline": "DC line"}

_MATRICES = {word.lower(): matrix for matrix, noun in NOUNS.items() for word in (matrix, noun)}
_MENTION = re.compile(rf"(?i)\b({'|'.join(_MATRICES)}) (\d+)\b(?: \(bus \d+ to \d+\))?")
_NUMBERS_ALONE = re.compile(r"bus \d+( to \d+)?")


def name_of(network: Network, matrix: str, row: int) -> str | None:
    names = network.attributes.get(matrix, {}).get("name")
    return None if names is None or names[row] is None else str(names[row])


def buses_of(network: Network, matrix: str, row: int) -> list[int]:
    """The indices of the buses that it is at."""
    part = getattr(network, PARTS[matrix])
    return [row] if matrix == "bus" else [part.bus[row]] if matrix == "gen" else [part.from_bus[row], part.to_bus[row]]


def label(network: Network, matrix: str, row: int) -> str:
    """Such as `Abel (101)`, `101_CT_1 at Abel (101)` or `A1: Abel–Adams (101–102)`; with no names, `bus 101 to 102`."""
    buses = buses_of(network, matrix, row)
    numbers, names = [str(network.buses.number[bus]) for bus in buses], [name_of(network, "bus", bus) for bus in buses]
    if any(names):
        place = f"{'–'.join(name or number for name, number in zip(names, numbers, strict=True))} ({'–'.join(numbers)})"
    else:
        place = f"bus {' to '.join(numbers)}"
    own = matrix != "bus" and name_of(network, matrix, row)
    return f"{own}{' at' if matrix == 'gen' else ':'} {place}" if own else place


def labelled(text: str, its_label: str | None) -> str:
    """`loading_7 [Abel–Adams (101–102)]`, or the text alone if the label holds no name."""
    return f"{text} [{its_label}]" if its_label and not _NUMBERS_ALONE.fullmatch(its_label) else text


def with_names(text: str, network: Network) -> str:
    """Add names to a message of our own that says `bus 101`, `generator 3` or `branch 7`.

    Solvers speak in numbers, so that what they found still holds when equipment is renamed.
    """

    def named(found: re.Match[str]) -> str:
        matrix, number, plain = _MATRICES[found[1].lower()], int(found[2]), f"{found[1]} {found[2]}"
        if matrix == "bus":
            rows = (network.buses.number == number).nonzero()[0]
            name = name_of(network, "bus", rows[0]) if len(rows) else None
            return f"{plain} ({name})" if name and not text.startswith(f" ({name})", found.end()) else found[0]
        if not 1 <= number <= len(getattr(network, PARTS[matrix])):
            return found[0]
        return longer if (longer := labelled(plain, label(network, matrix, number - 1))) != plain else found[0]

    return _MENTION.sub(named, text)


def mention(network: Network, matrix: str, row: int, noun: str | None = None) -> str:
    """Such as `bus 101 (Abel)` or `generator 3`."""
    return with_names(f"{noun or NOUNS[matrix]} {network.buses.number[row] if matrix == 'bus' else row + 1}", network)


def mentions(network: Network, matrix: str, rows: Ints) -> str:
    """The first few of several."""
    return some([*(mention(network, matrix, row) for row in rows[:5]), *rows[5:]])


def tidy(text: str) -> str:
    """Text from a user's file on one line, without the control characters that a terminal would obey."""
    return " ".join((text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)).split())
