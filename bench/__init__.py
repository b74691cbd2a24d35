"""The benchmark. `make bench ARGS=--help` lists its options."""
