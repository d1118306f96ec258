"""Signals, streams, devices and studies that both the tests and the benchmarks run on."""
