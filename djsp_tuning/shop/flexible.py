"""Recognises flexible job shop files, which could otherwise pass for job shops."""

from collections.abc import Iterator, Sequence
from itertools import islice


def is_flexible(header: Sequence[str], lines: Sequence[Sequence[str]]) -> bool:
    """A job there is its number of steps, then for each step a count of machine and time pairs."""
    if not all(token.isdecimal() for token in header[:2]) or not lines:
        return False
    jobs, machines = int(header[0]), int(header[1])
    if all(_is_classic(line, machines) for line in lines[:jobs]):
        return False
    if all(_holds_jobs(iter(line), 1, machines) for line in lines[:jobs]):
        return True
    return _holds_jobs((token for line in lines for token in line), jobs, machines)


def _is_classic(line: Sequence[str], machines: int) -> bool:
    route = {int(token) for token in line[::2] if token.isdecimal()}
    return (
        len(line) == 2 * machines == 2 * len(route)
        and max(route, default=0) - min(route, default=0) < machines
    )


def _holds_jobs(tokens: Iterator[str], jobs: int, machines: int) -> bool:
    def take(most: float) -> int:
        token = next(tokens, "")
        return int(token) if token.isdecimal() and len(token) < 10 and int(token) <= most else 0

    for _ in range(jobs):
        if not (steps := take(1e9)):
            return False
        for _ in range(steps):
            choices = take(machines)
            pairs = list(islice(tokens, 2 * choices))
            if not choices or len(pairs) < 2 * choices:
                return False
            if not all(token.isdecimal() and int(token) <= machines for token in pairs[::2]):
                return False
    return next(tokens, None) is None
