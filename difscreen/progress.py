"""How long work reports its progress without knowing who listens."""

from collections.abc import Callable

# Called with the name of the step and the share of it that is done, if that is known.
Progress = Callable[[str, float | None], None]


def silent(step: str, share: float | None) -> None:
    """The listener used when nobody watches."""
