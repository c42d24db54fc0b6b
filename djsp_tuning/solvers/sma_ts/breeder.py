"""One thread of the memetic search.

It runs in *eras*, each as long as all before it. Every era is more patient than the last and may
try any assignment again. So no budget needs to be known: a short run is the start of a long one.
"""

from djsp_tuning.solvers.native.shop import Shop
from djsp_tuning.solvers.sma_ts.congestion import spread_demand
from djsp_tuning.solvers.sma_ts.evolution import evolve, exchange
from djsp_tuning.solvers.sma_ts.parameters import TabuParameters
from djsp_tuning.solvers.sma_ts.state import Settings, Shared, make_search

_FIRST_ERA = 20_000  # iterations
# `patience` is that of a factory of this many operations, in the era that ends at this iteration.
_USUAL_OPERATIONS, _USUAL_ERA_END = 150, 1_000_000


class Breeder:
    def __init__(
        self, shop: Shop, parameters: TabuParameters, shared: Shared, thread: int, seed: int
    ) -> None:
        self._shop, self._parameters, self._shared = shop, parameters, shared
        self.search, self._era_end = make_search(shop, thread, seed), 0
        self._mean_duration = float(shop.duration.sum()) / len(shop.job)

    @property
    def iterations(self) -> int:
        return int(self.search.tabu.clock.iterations)

    def advance(self, pause_at: int, budget: int) -> None:
        """Work until the best improves, or for a while after `pause_at`, but not past `budget`."""
        shared, threads = self._shared, len(self._shared.polishing)
        if self.iterations * threads >= self._era_end:
            self._era_end = 2 * self._era_end or _FIRST_ERA
            spread_demand(self._shop, self.search.congestion, int(shared.best.makespan))
            if self.search.thread == 0:
                shared.memory.tried[:] = 0
                exchange(shared, self.search.own, False, True)
        pause_at = min(pause_at, -(-self._era_end // threads))
        evolve(self._shop, self._settings(pause_at, budget), shared, self.search)

    def _settings(self, pause_at: int, budget: int) -> Settings:
        parameters = self._parameters
        size = len(self._shop.job) / self._shop.factories / _USUAL_OPERATIONS
        age = (self._era_end / _USUAL_ERA_END) ** 0.55
        return Settings(
            iterations=budget,
            pause_at=pause_at,
            patience=float(round(parameters.patience * size * age) + 1),
            tolerance=parameters.tolerance * self._mean_duration,
            ageing=parameters.ageing * self._mean_duration,
            tenure=parameters.tenure,
            candidates=parameters.candidates,
            crossover_rate=float(parameters.crossover),
        )
