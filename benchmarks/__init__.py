"""Speed and memory, as ratios to a peer in one run. Run them with `python -m benchmarks`."""
