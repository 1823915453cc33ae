BENCH_PROGRAMS += tests/bench/python_client.py
