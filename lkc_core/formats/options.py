"""What every reader is told, and how it reports a bad file."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod

from lkc_core.errors import InputError, check_choice, listed

MAX_GB = 4.0
_MEMORY_FACTOR = 2  # an analysis takes up to this many times its input


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What files cannot say for themselves. `stacked` is False for one file of several."""

    key: str | None = None
    transpose: bool = False
    one_based: bool = False
    decimal: str | None = None
    max_gb: float = MAX_GB
    stacked: bool = True

    def __post_init__(self) -> None:
        check_choice("decimal", self.decimal or ".", (".", ","))

    @property
    def settings(self) -> dict[str, object]:
        """Those that the user chose."""
        return {name: value for name, value in vars(self).items() if name != "stacked"}

    def check_size(self, name: object, shape: Iterable[int]) -> None:
        shape = tuple(map(int, shape))
        gigabytes = 4 * prod(shape) / 1e9
        if gigabytes > self.max_gb:
            raise InputError(
                f"{name} is too large: values of shape {shape} take {gigabytes:.3g} GB, over the "
                f"limit of {self.max_gb:g} GB, and the analysis up to "
                f"{_MEMORY_FACTOR * gigabytes:.3g} GB of memory. Give a mask, crop the data, or "
                "raise --max-gb."
            )


def choice_error(name: object, things: str, choices: Iterable[str]) -> InputError:
    """For a file that holds several things, of which one must be picked."""
    choices = list(choices)
    cure = f' Name the data\'s with --key, or write "{name}[{choices[0]}]".' if choices else ""
    return InputError(f"{name} holds the {things} {listed(choices, 12) or '(none)'}.{cure}")


def picked(name: object, things: str, titles: list[str], key: str) -> int:
    """Which of a file's maps a key names: by its title, or by its number from 0."""
    for choices in (titles, [str(number) for number in range(len(titles))]):
        if key in choices:
            return choices.index(key)
    raise choice_error(name, things, titles)


@contextmanager
def reading(path: object, kind: str) -> Iterator[None]:
    """Report whatever a library raises on a bad file as one message that names it."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise InputError(f"Cannot read {path}: {error.filename or error} is missing.") from None
    except PermissionError:
        raise InputError(f"Cannot read {path}: permission denied.") from None
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"Cannot read {path} as {kind}: it is truncated, damaged or of another format "
            f"({cause}). Copy or export it again."
        ) from None
