"""Names that were meant for one of our parameters."""

import difflib
from collections.abc import Iterable, Sequence

from stitcher_ros.values.errors import invalid_input

_SIMILAR = 0.8  # How alike two names are before we take one for a slip of the other.


def refuse_misspelt(names: Iterable[str], known: Sequence[str]) -> None:
    """Raise for a name that was meant for one of ours. To ignore it would be to fly on the default."""
    groups = {name.partition(".")[0] for name in known if "." in name}
    for name in sorted(set(names) - set(known)):
        if meant := _nearest(name, known):
            raise invalid_input(f"There is no parameter {name}. Did you mean {meant}?")
        group, dot, _ = name.partition(".")
        if dot and group in groups:
            members = ", ".join(other for other in known if other.startswith(f"{group}."))
            raise invalid_input(f"There is no parameter {name}. That group has: {members}.")


def _nearest(name: str, known: Sequence[str]) -> str | None:
    """The known name that is most alike, whole or without its group."""
    leaves = {other.rpartition(".")[2]: other for other in known}
    name = name.lower()
    for word, candidates in ((name, {other: other for other in known}), (name.rpartition(".")[2], leaves)):
        if matches := difflib.get_close_matches(word, candidates, n=1, cutoff=_SIMILAR):
            return candidates[matches[0]]
    return None
