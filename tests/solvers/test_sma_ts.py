import json
from graphlib import TopologicalSorter

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit

from djsp_tuning import load_instance, solve
from djsp_tuning.solvers.contract import Control, Problem
from djsp_tuning.solvers.native.rng import make_rng
from djsp_tuning.solvers.native.shop import make_shop
from djsp_tuning.solvers.sma_ts import backend
from djsp_tuning.solvers.sma_ts.graph import link, make_graph
from djsp_tuning.solvers.sma_ts.parameters import TabuParameters
from djsp_tuning.solvers.sma_ts.sequencing import make_tabu, tabu_step
from djsp_tuning.solvers.sma_ts.transfer import insert_job
from tests.helpers import ROOT, cases


def longest_path(shop, graph):
    """From the machine links alone. A cycle raises; so does an order that breaks an arc."""
    order = graph.order[: graph.counts[0]].tolist()
    before = {op: {graph.machine_before[op], graph.job_before[op]} - {graph.none} for op in order}
    end = {}
    for op in TopologicalSorter(before).static_order():
        end[op] = max((end[other] for other in before[op]), default=0) + shop.duration[op]
        assert all(order.index(other) < order.index(op) for other in before[op])
    assert [graph.end[op] for op in end] == list(end.values())
    chain_starts = [shop.machine[op] for op in order if graph.machine_before[op] == graph.none]
    assert sorted(chain_starts) == sorted(set(shop.machine[order]))
    assert max(graph.tail[order]) == max(end.values())
    return max(end.values())


step = njit(lambda *arguments: tabu_step(*arguments))  # an inlined kernel has no Python entry


@given(cases(jobs=7, steps=6), st.integers(0, 10**6))
def test_insertions_and_moves_keep_the_graph_acyclic_and_its_times_exact(case, seed):
    shop, rng = make_shop(case[0], 1), make_rng(seed)
    graph, tabu = make_graph(shop), make_tabu(shop)
    link(shop, graph, 0)
    for job in np.random.default_rng(seed).permutation(shop.jobs):
        makespan = insert_job(shop, graph, job)
        assert makespan == longest_path(shop, graph)
    for _ in range(25):
        if (makespan := step(graph, tabu, rng, makespan, 0, 2)) < 0:
            break
        tabu.clock[0] += 1
        assert makespan == longest_path(shop, graph)


@settings(max_examples=30)
@given(cases(jobs=7, steps=4, shortest=0))
def test_it_agrees_with_cpsat_on_small_cases(case):
    instance, factories = case
    exact = solve(instance, factories=factories, solver="cpsat")
    found = solve(instance, factories=factories, solver="sma-ts", parameters={"iterations": 50_000})
    assert exact.optimal
    assert found.makespan == exact.makespan


def test_a_short_run_is_the_start_of_a_longer_one():
    short, long = (
        solve("ta31", factories=3, solver="sma-ts", parameters={"iterations": budget})
        for budget in (30_000, 200_000)
    )
    early, late = ([makespan for _, makespan in run.trace] for run in (short, long))
    assert early[:-1] == late[: len(early) - 1]
    assert late == sorted(set(late), reverse=True)
    assert (short.stop_reason, "time_limit" in short.parameters) == ("iterations", False)
    assert 30_000 <= short.counters["iterations"] < 31_000


def test_the_makespan_it_believes_in_is_that_of_its_schedule_with_heavy_recombination():
    instance, control = load_instance("ta21"), Control(None)
    parameters = TabuParameters(iterations=100_000, crossover=0.8, patience=50)
    outcome = backend.search(Problem(instance, 5, 0), parameters, 1, control)
    ends = np.array(outcome.starts) + make_shop(instance, 5).duration
    assert ends.max() == control.trace[-1][1]
    assert set(outcome.assignment) == set(range(5))


def test_it_comes_within_one_per_cent_where_the_sma_is_eight_away():
    found = solve("ta01", factories=2, solver="sma-ts", parameters={"iterations": 500_000})
    assert found.makespan <= 966 * 1.01


def test_the_defaults_are_the_shipped_studys_choice():
    config = json.loads(
        (ROOT / "reports/reference/sma-ts-study/best_config.json").read_text("utf-8")
    )
    assert TabuParameters(iterations=1_000_000).as_dict() == config["parameters"]
