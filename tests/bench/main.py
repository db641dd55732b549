"""Runs the benchmarks, or those that are named, and prints a table."""
import sys

import analysing
import changing
import replaying
import replicating
import scraping
import searches
import serving
import storing
import stretches
import viewing

if __name__ == "__main__":
    print("| What | csid | Baseline | Result |\n|---|---|---|---|")
    modules = (
        replicating,
        serving,
        changing,
        stretches,
        scraping,
        storing,
        analysing,
        viewing,
        searches,
        replaying,
    )
    for benchmark in (one for module in modules for one in module.BENCHMARKS):
        if benchmark.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            for row in benchmark():
                print("|", " | ".join(row), "|", flush=True)
