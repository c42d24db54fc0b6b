"""Choose an orthogonal array for a set of factors, and put the factors in its columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, islice, product

import numpy as np

from djsp_tuning.errors import InputError, count, listing, suggest
from djsp_tuning.space.arrays import Array
from djsp_tuning.stats.experiment import MAX_ROWS, Term
from djsp_tuning.stats.model import Model

FULL_FACTORIAL = "full"
_MOST_PLACEMENTS = 3000  # tried in one array, in search of columns that keep interactions clear


@dataclass(frozen=True)
class DesignArray:
    """`rows[r, f]` is the position of factor f's level in row r. `description` says why."""

    name: str
    rows: Array
    description: str


@cache
def catalogue() -> dict[str, Array]:
    """pydoe's arrays, smallest first."""
    import pydoe  # takes a second, so only studies pay for it

    arrays = {name: pydoe.get_orthogonal_array(name) for name in pydoe.list_orthogonal_arrays()}
    return dict(sorted(arrays.items(), key=lambda item: len(item[1])))


def is_balanced(array: Array) -> bool:
    """Whether, in every two columns, every pair of levels occurs equally often."""
    sizes = array.max(axis=0) + 1
    for one, other in combinations(range(array.shape[1]), 2):
        cells = sizes[one] * sizes[other]
        met = np.bincount(array[:, one] * sizes[other] + array[:, other], minlength=cells)
        if (met * cells != len(array)).any():
            return False
    return True


def choose_array(
    sizes: Mapping[str, int], interactions: Sequence[Term] = (), name: str | None = None
) -> DesignArray:
    """The named array, or else the smallest that fits, or the full factorial if that is smaller.

    An array whose columns match the level counts is preferred to one that repeats a level.
    """
    if name == FULL_FACTORIAL:
        return _factorial(sizes, "as asked")
    if name is not None:
        return _named(sizes, interactions, name)
    fits = (
        _fit(array, sizes, interactions, exact) for exact in (True, False) for array in catalogue()
    )
    plan = next(filter(None, fits), None)
    if plan is None:
        return _factorial(sizes, "as no orthogonal array fits")
    settings = math.prod(sizes.values())
    if settings <= len(plan.rows) and len(np.unique(plan.rows, axis=0)) < len(plan.rows):
        return _factorial(sizes, f"as {plan.name}, the best array that fits, is no smaller")
    return plan


def _named(sizes: Mapping[str, int], interactions: Sequence[Term], name: str) -> DesignArray:
    wanted = name.replace(" ", "").upper()
    names = [n for n in catalogue() if wanted in (n.replace(" ", ""), n.split("(")[0])]
    if not names:
        raise InputError(f"Unknown array {name!r}. {suggest(name, [*catalogue(), FULL_FACTORIAL])}")
    for exact, array in product((True, False), names):
        if plan := _fit(array, sizes, interactions, exact):
            return plan
    mend = "Leave `array` out to get the smallest that fits."
    if any(_fit(array, sizes, (), exact=False) for array in names):
        pairs = listing(":".join(list(sizes)[factor] for factor in term) for term in interactions)
        raise InputError(f"In {name}, {pairs} would be aliased with other effects. {mend}")
    raise InputError(
        f"{name} cannot hold factors with {listing(sizes.values(), 20)} levels. {mend}"
    )


def _factorial(sizes: Mapping[str, int], why: str) -> DesignArray:
    if (settings := math.prod(sizes.values())) > MAX_ROWS:
        raise InputError(
            f"The full factorial, used {why}, has {settings:,} rows, over the limit of "
            f"{MAX_ROWS:,}. {_advice(list(sizes.values()))}"
        )
    rows = np.array(list(product(*map(range, sizes.values()))))
    return DesignArray("full factorial", rows, f"the full factorial of {settings} rows, {why}")


def _advice(sizes: list[int]) -> str:
    def capacity(levels: int) -> int:
        return max(int((array.max(axis=0) + 1 >= levels).sum()) for array in catalogue().values())

    limits = ", ".join(f"{capacity(levels)} of up to {levels}" for levels in (3, 4, 5))
    return (
        f"You have {count(len(sizes), 'factor')} of up to {max(sizes)} levels, and the arrays hold "
        f"{limits}, less what interactions take. Move some factors to [fixed], drop levels, or use "
        "`tune`, which needs no array."
    )


def _fit(
    name: str, sizes: Mapping[str, int], interactions: Sequence[Term], exact: bool
) -> DesignArray | None:
    array, wanted = catalogue()[name], list(sizes.values())
    widths = (array.max(axis=0) + 1).tolist()
    columns = _place(array, widths, wanted, interactions, exact)
    if columns is None:
        return None
    if not is_balanced(array):
        raise InputError(f"pydoe's {name} is not balanced. Upgrade pydoe, or name another array.")
    parts = [name]
    if free := len(widths) - len(wanted):
        parts.append(f"{count(free, 'column')} left free")
    for factor, size, column in zip(sizes, wanted, columns, strict=True):
        if (spare := widths[column] - size) > 0:
            which = "first level" if spare == 1 else "levels"
            parts.append(f"{factor} repeats its {which} in a {widths[column]}-level column")
    return DesignArray(name, array[:, columns] % wanted, "; ".join(parts))


def _place(
    array: Array, widths: list[int], sizes: list[int], interactions: Sequence[Term], exact: bool
) -> list[int] | None:
    """A column for each factor, in the order given where that works."""
    needed = sum(size - 1 for size in sizes)
    needed += sum((sizes[one] - 1) * (sizes[other] - 1) for one, other in interactions)
    narrowest_first = sorted(range(len(widths)), key=widths.__getitem__)
    choices = [
        [c for c in narrowest_first if widths[c] == size or (widths[c] > size and not exact)]
        for size in sizes
    ]
    if needed >= len(array) or any(
        sum(set(other) <= set(own) for other in choices) > len(own) for own in choices
    ):
        return None
    linked = {factor for term in interactions for factor in term}
    order = sorted(range(len(sizes)), key=lambda factor: (factor not in linked, -sizes[factor]))

    def is_clear(columns: list[int]) -> bool:
        placed = order[: len(columns)]
        terms = [tuple(map(placed.index, t)) for t in interactions if set(t) <= set(placed)]
        counts = [sizes[factor] for factor in placed]
        return not terms or Model(array[:, columns] % counts, counts, terms).estimable

    def extend(columns: list[int]) -> Iterator[list[int]]:
        yield columns
        if len(columns) < len(order) and is_clear(columns):
            for column in choices[order[len(columns)]]:
                if column not in columns:
                    yield from extend([*columns, column])

    for columns in islice(extend([]), _MOST_PLACEMENTS):
        if len(columns) == len(order) and is_clear(columns):
            return [columns[order.index(factor)] for factor in range(len(sizes))]
    return None
