"""What the benchmarks of the daemon share: rows, servers, load and inputs."""
