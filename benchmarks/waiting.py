"""What a person waits for besides the kernels: compiling, a needless rerun, and `inspect`.

    python benchmarks/waiting.py DIR      # DIR as filled by `eegrec fetch eegbci`

It fails if a ratio exceeds its limit. Of three pairs of demos, that with the median ratio counts.
"""

import os
import subprocess
import sys
import tempfile

ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}

import support


def main(folder, home):
    def timed(*words, times=1, cache=0):
        options = {"env": ENVIRONMENT | {"NUMBA_CACHE_DIR": f"{home}/{cache}"}, "check": True}
        options |= {"capture_output": True}
        calls = (
            support.timed(subprocess.run, [sys.executable, *words], **options) for _ in range(times)
        )
        return min(seconds for seconds, _ in calls)

    support.print_machine("dask", "mne")
    pairs = [
        [timed("-m", "eegrec", "demo", "-o", f"{home}/{name}-{k}", cache=k) for name in "ab"]
        for k in range(3)
    ]
    demos = sorted(pairs, key=lambda pair: pair[0] / pair[1])[1]
    print("Demos, first and later:", "; ".join(f"{a:.1f} and {b:.1f} s" for a, b in pairs))
    first, again = (
        timed("-m", "eegrec", "run", "eyes", folder, "-o", f"{home}/eyes", times=k) for k in (1, 3)
    )
    quick = ("-m", "eegrec", "inspect", folder), ("-c", "from mne.io import read_raw_edf")
    by_turns = [[timed(*words) for words in quick] for _ in range(7)]
    looking, importing = map(min, zip(*by_turns, strict=True))
    rows = [
        ("A first demo", "A later one", *demos, 1.4),
        ("A rerun of `eyes` with nothing to do", "Its first run", again, first, 0.03),
        ("`inspect` of that cohort", "Importing MNE's EDF reader", looking, importing, 2),
    ]
    support.print_table(
        ["Case", "s", "Against", "s", "Ratio", "Aim"],
        [[a, f"{x:.3g}", b, f"{y:.3g}", f"{x / y:.3g}", limit] for a, b, x, y, limit in rows],
    )
    return any(x / y > limit for _, _, x, y, limit in rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(sys.argv[1], scratch))
