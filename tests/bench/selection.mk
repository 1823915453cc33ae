BENCH_PROGRAMS += tests/bench/selection.py
