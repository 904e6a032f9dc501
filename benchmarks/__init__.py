"""Speed and memory. `python -m benchmarks` runs them all; `python -m benchmarks NAME` runs one module."""
