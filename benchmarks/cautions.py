"""How often a whole run on a simulated clinic gives a caution: without a flaw, and with each.

    python benchmarks/cautions.py [COHORTS]    # without a flaw, by default 100; a tenth with each

It fails if over 10 % of the clean cohorts get any.
"""

import support

import json
import sys
import tempfile
from pathlib import Path

import eegrec
from eegrec.cluster.console import Console
from eegrec.cluster.starting import Cluster, start_workers

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.clinic import FLAWS, write_clinic


def cautioned(flaw, seed, client):
    with tempfile.TemporaryDirectory() as home:
        source, out = Path(home, "in"), Path(home, "out")
        recipe = write_clinic(source, [1, seed], flaw)
        eegrec.run(recipe, source, out, until="models", scheduler=client, quiet=True)
        cautions = json.loads((out / "results.json").read_text())["cautions"]
    return any(FLAWS.get(flaw, "") in each["text"] for each in cautions)


def main(count):
    counts = {"": count} | dict.fromkeys(FLAWS, count // 10)
    with start_workers(Cluster(), Console(quiet=True)) as workers:
        found = {
            flaw: sum(cautioned(flaw, seed, workers.client) for seed in range(cohorts))
            for flaw, cohorts in counts.items()
        }
    rows = [[flaw or "none", counts[flaw], each] for flaw, each in found.items()]
    support.print_table(["Flaw", "Cohorts", "With its caution, or any"], rows)
    return "Too many clean cohorts got a caution" if found[""] > count / 10 else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 100))
