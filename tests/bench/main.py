"""Runs the benchmarks, or those that are named, and prints a table."""
import sys

import searches
import serving
import storing

if __name__ == "__main__":
    print("| What | csid | Baseline | Result |\n|---|---|---|---|")
    for benchmark in serving.BENCHMARKS + storing.BENCHMARKS + searches.BENCHMARKS:
        if benchmark.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            for row in benchmark():
                print("|", " | ".join(row), "|", flush=True)
