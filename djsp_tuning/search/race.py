"""A race among settings, steered by a model. It asks for trials and is told their costs.

Trials come in *heats*, and within a heat in *blocks* of settings that share a *pair* of case and
seed. The first heats spread settings over the whole space. After that, each place in a block goes
to the setting that is best in one random draw from the model's beliefs. So a setting runs as often
as it is likely to be the best: a poor one once, and several leaders again and again. The last
heats are a final among a few.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from djsp_tuning.search.objective import MEAN, by_case, choose_objective, disasters, scores
from djsp_tuning.search.proposals import Pool, distinct, make_pool, row_keys, spread_out
from djsp_tuning.search.surrogate import Evidence, Surrogate
from djsp_tuning.space.arrays import Array
from djsp_tuning.space.levels import Setting
from djsp_tuning.space.space import Space

_BLOCK, _FINALISTS = 8, 4
_OPENING, _FINAL = 0.12, 0.1  # shares of the budget
_BOLDEST, _CALMEST = 1.2, 0.8  # the model's doubt is scaled by this, from the start to the end
# The model's cost grows with the cube of its trials, so it sees the latest, and learns from fewer.
_WINDOW, _LEARNING, _RELEARN = 1200, 500, 1.3
_FAILURE_Z, _DISASTER_Z = 2.5, 1.0  # how clearly they must go with the setting
_USUAL_RISK, _FAILURE_PRICE = 0.05, 10.0


class Entry(NamedTuple):
    setting: Setting
    pair: int


class Outcome(NamedTuple):
    """`cost` is NaN for a failure. Trials with one `pair` had one case and seed."""

    setting: Setting
    case: int
    pair: Any
    cost: float
    infinite: bool = False


class _Hazard(NamedTuple):
    weights: Array
    usual: float  # the risk that costs nothing
    price: float


@dataclass
class Memory:
    """All that a race carries from heat to heat, besides its outcomes."""

    heats: int = 0
    pairs: int = 0
    logs: list[float] = field(default_factory=list)
    learnt_from: int = 0
    finalists: list[Setting] = field(default_factory=list)
    leader: Setting | None = None


class Race:
    """Lower costs are better. With `deterministic`, a setting runs on a case at most once."""

    def __init__(
        self, space: Space, cases: int, seed: int, objective: str | None, deterministic: bool
    ) -> None:
        self.space, self.cases, self.seed = space, cases, seed
        self._asked, self._deterministic = objective, deterministic
        self.objective, self.memory = objective or MEAN, Memory()
        self.model = Surrogate(space, cases)
        self._rows: list[Array] = []
        self._outcomes: list[Outcome] = []
        self._pairs: dict[Any, int] = {}
        self._run: set[tuple[bytes, Any]] = set()
        self._barred: set[bytes] = set()
        self._hazards: list[_Hazard] = []

    def case_of(self, pair: int) -> int:
        """Pairs go through all the cases before any comes again, each time in a new order."""
        lap, position = divmod(pair, self.cases)
        return int(np.random.default_rng([self.seed, 0, lap]).permutation(self.cases)[position])

    def bar(self, setting: Setting) -> None:
        self._barred.update(row_keys(self.space.row(setting)[None]))

    def tell(self, outcome: Outcome) -> None:
        self._rows.append(self.space.row(outcome.setting))
        self._outcomes.append(outcome)
        self._pairs.setdefault(outcome.pair, len(self._pairs))
        self._run.add((row_keys(self._rows[-1][None])[0], outcome.pair))

    def ask(
        self, size: int, spent: float, share: float, first: Sequence[Setting] = ()
    ) -> list[Entry]:
        """The next heat, which is `share` of the budget and comes after `spent` of it.

        It has `size` trials, unless a deterministic target has no more to give.
        """
        memory = self.memory
        rng = np.random.default_rng([self.seed, 1, memory.heats])
        memory.heats += 1
        worked = sum(outcome.cost == outcome.cost for outcome in self._outcomes[-_WINDOW:])
        is_opening = (
            len(self._outcomes) < _OPENING * size / share - size / 2 and memory.leader is None
        )
        if first or worked < 2 or is_opening:
            rows = np.vstack([*map(self.space.row, first), spread_out(self.space, size, rng)])[
                :size
            ]
            blocks = np.split(rows, range(_BLOCK, size, _BLOCK))
            entries = [entry for block in blocks for entry in self._block(distinct(block), _BLOCK)]
            return self._topped_up(entries, distinct(rows), size)
        pool = self._pool(rng)
        memory.leader = self.space.setting(pool.rows[0])
        doubt = np.linalg.cholesky(
            self.model.covariance(pool.places) + 1e-6 * np.eye(len(pool.rows))
        )
        entries = []
        if spent + share / 2 < 1 - _FINAL and spent + share < 1:
            memory.finalists = []
        else:
            sound = [s for s in memory.finalists if not self._is_out(self.space.row(s))]
            memory.finalists = sound if len(sound) > 1 else self._finalists(pool, doubt, size, rng)
            entries = self._topped_up(
                [], np.array(list(map(self.space.row, memory.finalists))), size
            )
        boldness = _BOLDEST + (_CALMEST - _BOLDEST) * spent
        for _ in range(size + self.cases):
            if (room := min(_BLOCK, size - len(entries))) == 0:
                break
            draws = pool.mean + boldness * rng.normal(size=(room, len(doubt))) @ doubt.T
            entries += self._drawn_block(pool.rows, draws)
        return entries

    def _next_pair(self) -> int:
        self.memory.pairs += 1
        return (
            (self.memory.pairs - 1) % self.cases if self._deterministic else self.memory.pairs - 1
        )

    def _block(self, rows: Array, room: int, pair: int | None = None) -> list[Entry]:
        """Those of the rows that have not run on the next pair."""
        pair = self._next_pair() if pair is None else pair
        keys = [(key, pair) for key in row_keys(rows)]
        new = [k for k, key in enumerate(keys) if key not in self._run][:room]
        self._run.update(keys[k] for k in new)
        return [Entry(self.space.setting(rows[k]), pair) for k in new]

    def _topped_up(self, entries: list[Entry], rows: Array, size: int) -> list[Entry]:
        for _ in range(size + self.cases):
            if len(entries) < size:
                entries += self._block(rows, size - len(entries))
        return entries

    def _drawn_block(self, rows: Array, draws: Array) -> list[Entry]:
        pair = self._next_pair()
        draws[:, [(key, pair) in self._run for key in row_keys(rows)]] = np.inf
        picks = []
        for draw in draws[: max(2, len(rows) // 3)]:  # a small space must not be run whole
            if draw[pick := int(draw.argmin())] < np.inf:
                picks.append(pick)
                draws[:, pick] = np.inf
        return self._block(rows[picks], len(picks), pair)

    def _finalists(
        self, pool: Pool, doubt: Array, size: int, rng: np.random.Generator
    ) -> list[Setting]:
        """The leader, and those that add most to the chance that the best is among them."""
        draws = pool.mean[:, None] + _CALMEST * doubt @ rng.normal(size=(len(doubt), 200))
        picks = [0]
        for _ in range(min(_FINALISTS, max(2, size // 2)) - 1):
            best_with = np.minimum(draws, draws[picks].min(axis=0)).mean(axis=1)
            best_with[picks] = np.inf
            picks.append(int(best_with.argmin()))
        return [self.space.setting(pool.rows[pick]) for pick in dict.fromkeys(picks)]

    def fit(self) -> None:
        """Condition the model on the latest outcomes."""
        memory, latest = self.memory, self._outcomes[-_WINDOW:]
        cost, case = (
            np.array([getattr(o, name) for o in self._outcomes]) for name in ("cost", "case")
        )
        self.objective = choose_objective(cost, case, self._asked)
        solvable = np.isin(case, case[~np.isnan(cost)])  # a case that all fail counts against none
        infinite = np.array([outcome.infinite for outcome in self._outcomes])
        if (infinite & solvable).any():
            self._barred.update(row_keys(np.array(self._rows)[infinite & solvable]))
        self._failed = np.isnan(cost) & solvable
        cost, case = cost[-_WINDOW:], case[-_WINDOW:]
        evidence = Evidence(
            self.space.places(np.array(self._rows[-_WINDOW:])),
            case,
            np.array([self._pairs[outcome.pair] for outcome in latest]),
            scores(cost, case, self.objective),
        )
        kept = solvable[-_WINDOW:]
        known = evidence.take(kept)
        self.model.logs = np.array(memory.logs) if memory.logs else self.model.logs
        if len(self._outcomes) >= _RELEARN * memory.learnt_from:
            groups = known.case if self.cases >= _BLOCK else known.pair  # kept whole
            order = np.random.default_rng([self.seed, 2]).permutation(groups.max() + 1)[groups]
            self.model.learn(known.take(np.argsort(order, kind="stable")[:_LEARNING]), steps=8)
            memory.logs, memory.learnt_from = self.model.logs.tolist(), len(self._outcomes)
        self.model.condition(known)
        hazards = [self._hazard(self._failed[-_WINDOW:][kept], known, _FAILURE_Z, _FAILURE_PRICE)]
        if self.objective == MEAN:
            struck, size = disasters(cost[kept], case[kept])
            hazards.append(self._hazard(struck, known, _DISASTER_Z, size))
        self._hazards = list(filter(None, hazards))

    def _hazard(
        self, struck: Array, evidence: Evidence, least_z: float, price: float
    ) -> _Hazard | None:
        """A model of where trials are struck, if their neighbours foretell it."""
        if not struck.any():
            return None
        excess = struck * 1.0
        for own in by_case(evidence.case):
            excess[own] -= excess[own].mean()
        foretold = self.model.left_out(excess)
        if foretold @ excess <= least_z * np.sqrt((foretold**2).sum() * excess.var()):
            return None
        weights = self.model.solve(excess)
        usual = np.quantile(self.model.mean(evidence.places, weights), 0.1)
        return _Hazard(weights, usual + min(_USUAL_RISK, struck.mean() / 4), price)

    def expected(self, places: Array) -> Array:
        """The model's scores, with a penalty where failures or disasters gather."""
        mean = self.model.mean(places)
        for weights, usual, price in self._hazards:
            mean += price * (self.model.mean(places, weights) - usual).clip(0)
        return mean

    def _is_out(self, row: Array) -> bool:
        return row_keys(row[None])[0] in self._barred

    def _pool(self, rng: np.random.Generator) -> Pool:
        self.fit()
        pool = make_pool(self.space, np.array(self._rows[-_WINDOW:]), self.expected, rng)
        kept = np.array([key not in self._barred for key in row_keys(pool.rows)])
        return Pool(*(part[kept] for part in pool)) if kept.any() else pool

    def ranking(self) -> list[Setting]:
        """The settings that ran and may win, the winner first; none if all of them fail.

        Finalists come before the rest, but any that failed far more than is usual comes last.
        """
        if all(outcome.cost != outcome.cost for outcome in self._outcomes):
            return []
        self.fit()
        rows = np.array(self._rows)
        keys = row_keys(rows)
        counts: dict[bytes, list[int]] = {}
        for key, outcome, failed in zip(keys, self._outcomes, self._failed, strict=True):
            own = counts.setdefault(key, [0, 0])
            own[0], own[1] = own[0] + (outcome.cost == outcome.cost), own[1] + int(failed)
        usual = float(np.median([failed / max(1, ok + failed) for ok, failed in counts.values()]))
        finalists = set(
            row_keys(
                np.array([self.space.row(s) for s in self.memory.finalists]).reshape(
                    -1, len(self.space)
                )
            )
        )
        is_exact = self._deterministic and self.cases == 1
        rows = distinct(rows)
        mean = np.concatenate(
            [
                self.expected(part)
                for part in np.array_split(self.space.places(rows), 1 + len(rows) // 2000)
            ]
        )
        costs = {key: outcome.cost for key, outcome in zip(keys, self._outcomes, strict=True)}
        order = []
        for position, key in enumerate(row_keys(rows)):
            ok, failed = counts[key]
            if ok and key not in self._barred:
                is_frail = failed > 1 and failed / (ok + failed) > 2 * usual + 0.1
                rank = (
                    (costs[key],) if is_exact else (is_frail, key not in finalists, mean[position])
                )
                order.append((*rank, position))
        return [self.space.setting(rows[own[-1]]) for own in sorted(order)]
