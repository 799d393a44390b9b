# The benchmarks are scripts, run by `make bench`. No test is timed.
collect_ignore_glob = ["*.py"]
