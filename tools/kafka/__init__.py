"""Runs real Apache Kafka from its Maven jars, for `make kafka`, the tests and the benchmarks."""
