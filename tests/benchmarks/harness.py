"""Timing, and the printing of a figure beside its peer or limit."""

import time
import tracemalloc

missed = []


def seconds(job):
    """The best run in two seconds, and of at least three, after one that warms up."""
    job()
    times = []
    while len(times) < 3 or sum(times) < 2:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def heading(title):
    print(f"\n{title:<58}{'ours':>12}{'against':>12}{'ratio':>8}  target", flush=True)


def report(name, ours, against, *, faster=None, at_most=1.0, unit="ms", note=""):
    """Print a row. With `faster` the ratio is a speed-up, and otherwise ours over the other."""
    ratio = against / ours if faster else ours / against
    met = ratio >= faster if faster else ratio <= at_most
    target = f">= {faster:g}" if faster else f"<= {at_most:g}"
    scale = {"ms": 1e3, "s": 1, "MB": 1e-6}[unit]
    figures = "".join(f"{value * scale:9.1f} {unit:<2}" for value in (ours, against))
    print(
        f"  {name:<56}{figures}{ratio:8.2f}  {target:<7}{'' if met else 'MISSED '}{note}",
        flush=True,
    )
    if not met:
        missed.append(name)


def scaling(name, job, size):
    """Time and memory at ten times the size. The target leaves room for the cache and for noise."""
    small, large = (lambda: job(size)), (lambda: job(10 * size))
    report(f"{name}: time", seconds(large), seconds(small), at_most=13)
    report(f"{name}: memory", peak_bytes(large), peak_bytes(small), at_most=11, unit="MB")
