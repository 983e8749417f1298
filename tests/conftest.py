import gc
import os

from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "agg"
# Set before NumPy loads. Each core has a worker, so idle threads would spin at the others' cost.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
gc.set_threshold(20_000)  # imports and oracles make millions of objects, and few cycles

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
