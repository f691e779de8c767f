"""Time one large fit: python -m tests.benchmarks.multilevel EFFECTS CLUSTERS RANDOM."""

import resource
import sys
import time

import metapandas  # noqa: F401
from tests.models.dependent.simulated import review

if __name__ == "__main__":
    effects = review(k=int(sys.argv[1]), labs=int(sys.argv[2]))
    wall, cpu = time.perf_counter(), time.process_time()
    model = effects.meta.fit("dose + design", random=sys.argv[3], cluster="lab", r=0.6)
    parts = [model.coefficients, model.terms, model.components]
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(*parts, f"{wall:.1f} s elapsed, {cpu:.1f} s of CPU, peak {peak:.0f} MB", sep="\n\n")
