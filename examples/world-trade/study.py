"""Which carbon price and tariff cut world emissions most, and how sure is that cut?

Usage: python study.py [FOLDER]. This is study.sh for any system, Windows too.
"""

import csv
import subprocess
import sys
from pathlib import Path

here = Path(__file__).parent
out = Path(sys.argv[1] if len(sys.argv) > 1 else "study")


def linsolve(*arguments):
    if status := subprocess.call([sys.executable, "-m", "linsolve", *arguments]):
        sys.exit(status)


def batch(name, *options):
    files = here / "model.tab", here / f"{name}.yaml"
    linsolve("batch", *files, "-o", out / name, "--jobs", "2", "--quiet", *options)


batch("sweep")
with open(out / "sweep" / "summary.csv", encoding="utf-8-sig", newline="") as file:
    best = min(csv.DictReader(file), key=lambda row: float(row["emissions_all"]))

# The first columns are the run and its two settings.
run, price, tariff, *_ = best.values()
print(f"Emissions fall most at a price of {price} and a tariff of {tariff}", flush=True)
linsolve("show", out / "sweep" / f"{run}.h5", "emissions", "welfare")
linsolve("export", out / "sweep" / f"{run}.h5", "-o", out / "best.csv")

batch(
    "sensitivity", f"--set=shocks.d_carbon(north)={price}", f"--set=shocks.tariff(SECT,south,north)={tariff}"
)
for moment in ("mean", "sd"):
    print(f"Over the trade elasticities: {moment}", flush=True)
    linsolve("show", out / "sensitivity" / "derived" / f"{moment}.h5", "emissions_all", "welfare")
