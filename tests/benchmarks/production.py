"""The AK economy: its solvers' speed, with their accuracy beside it."""

from functools import partial

from economies import baseline, solved
from harness import heading, report, scaling, seconds


def main():
    heading("solve, against its limit")
    for variant, limit in [("plain", 0.01), ("shifter", 0.1), ("household", 0.1), ("both", 3)]:
        for rho in (2 / 3, 1.5):
            note = f"Euler error {solved(variant, rho).max_euler_error:.0e}"
            report(
                f"{variant}, rho = {rho:.2f}",
                seconds(baseline(variant, rho).solve),
                limit,
                note=note,
            )

    heading("expand, rho = 1.5, against its limit")
    for order in (1, 2):
        job = partial(baseline("household").expand, order)
        report(
            f"household, order {order}",
            seconds(job),
            0.05,
            note=f"Euler error {job().max_euler_error:.0e}",
        )

    heading("400 horizons of elasticities, against their limit")
    methods = {"global": "solve", "order 1": 1, "order 2": 2}
    for name, method in methods.items():
        report(f"plain, {name}", seconds(partial(solved(method=method).elasticities, 400)), 0.05)

    heading("ten times the size, against the size named")
    for name in ["global", "order 2"]:
        solution = solved("household", method=methods[name])
        scaling(f"{name} elasticities, 400 horizons", solution.elasticities, 400)
        scaling(
            f"{name} simulate, 500 paths",
            lambda n, s=solution: s.simulate(200, paths=n, rng=0),
            500,
        )
        scaling(f"{name} simulate, 200 periods", partial(solution.simulate, paths=500, rng=0), 200)
