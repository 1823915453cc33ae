BENCH_PROGRAMS += tests/bench/deap_programs.py
