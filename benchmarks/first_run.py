"""`eegrec run auto` on six public tasks, and its time on one of them beside the recipe `eyes`.

    python benchmarks/first_run.py DATA [OUT]    # DATA is laid out as for the tests

It fails if a figure misses its target. Each run is given only what its files do not say.
"""

import support

import json
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

ADHD_CHANNELS = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"
NAMES = f"input.channel_names={json.dumps(ADHD_CHANNELS.split())}"
TASKS = {
    "eegbci": [],
    "eegbci-motor": [],
    "epilepsy/bonn": ["--sfreq", "173.61", "--unit", "uV"],
    "epilepsy/delhi": ["--sfreq", "200", "--unit", "uV"],
    "epilepsy/ecog": ["--sfreq", "400", "--unit", "uV"],
    "adhd": ["--sfreq", "128", "--unit", "uV", "--set", NAMES],
}
LEAST, MOST_BEHIND = {"adhd": 0.75, "eegbci": 0.93}, 0.02
HEADER = ["Task", "Chance", "Headline", "p", "Band power", "Lead", "Control", "Cautions", "s"]


def timed_run(recipe, source, out, flags=()):
    start = time.perf_counter()
    command = [Path(sys.executable).with_name("eegrec"), "run", recipe, source, "-o", out, *flags]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def figure(record):
    if not record:
        return "–"
    low, high = (100 * end for end in record["balanced_interval"])
    return f"{100 * record['balanced_accuracy']:.1f} ({low:.0f}–{high:.0f})"


def row(results):
    first, power = results["models"]
    lead = first["versus_baseline"]
    points = (100 * each for each in (lead["difference"], *lead["interval"]))
    return [
        f"{100 / len(first['classes']):.0f}",
        figure(first),
        f"{first['p_value']:.2g}",
        figure(power),
        "{:+.1f} ({:+.0f} to {:+.0f})".format(*points).replace("-", "−"),
        figure(results["control"]),
        ", ".join(dict.fromkeys(each["kind"] for each in results["cautions"])) or "none",
    ]


def main(data, out):
    rows, missed, seconds = [], [], {}
    for task, flags in TASKS.items():
        seconds[task] = timed_run("auto", data / task, out / Path(task).name, flags)
        results = json.loads((out / Path(task).name / "results.json").read_text())
        rows.append([task, *row(results), f"{seconds[task]:.0f}"])
        ours, power = (record["balanced_accuracy"] for record in results["models"])
        missed += [task] * (ours < max(LEAST.get(task, 0), power - MOST_BEHIND))
    support.print_table(HEADER, rows)
    eyes = timed_run("eyes", data / "eegbci", out / "eyes")
    print(f"adhd takes {seconds['adhd'] / eyes:.2f} times as long as `eyes` ({eyes:.0f} s).")
    missed += ["the time"] * (seconds["adhd"] > eyes)
    return f"Missed a target: {', '.join(missed)}" if missed else 0


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2] if sys.argv[2:] else scratch)))
