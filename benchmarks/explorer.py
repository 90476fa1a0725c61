"""How soon the explorer's recurrence plot follows a slider, timed in Chromium.

    python benchmarks/explorer.py DIR      # DIR as filled by `eegrec fetch eegbci`

The clock runs from a key press on the slider to the frame after the new plot was painted.
"""

import support

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.browsing import MODEL, browsing, changing, exploring, slider, until

LIMIT, MOVES = 200, 20  # ms
WATCH = """() => {
    const model = MODEL;
    let pressed = null, changed = false;
    window.delays = [];
    addEventListener("keydown", event => pressed = event.timeStamp, true);
    model("cells").properties.data.change.connect(() => changed = pressed != null);
    Bokeh.index.find_one(model("matrix")).repainted.connect(() => {
        const began = pressed;
        if (changed) requestAnimationFrame(() => delays.push(performance.now() - began));
        if (changed) pressed = null;
        changed = false;
    });
}"""


def delays(page, title):
    """The first two moves warm it up."""
    for move in range(MOVES + 2):
        count = page.evaluate("delays.length")
        slider(page, title).first.press("ArrowRight" if move % 4 < 2 else "ArrowLeft")
        page.wait_for_function(f"delays.length > {count}")
        page.wait_for_timeout(1000)
    return page.evaluate("delays")[-MOVES:]


def main(folder):
    support.print_machine("bokeh")
    with exploring(min(Path(folder).rglob("*R02.edf"))) as address, browsing(address) as page:
        until(page, "cells", "data.image.length")
        page.evaluate(WATCH.replace("MODEL", MODEL))
        found = {f"delay states: {k}": delays(page, k) for k in ("Threshold", "Dimension", "Band")}
        with changing(page):
            page.get_by_label("States").select_option("stft")
        found |= {f"STFT states: {k}": delays(page, k) for k in ("Threshold", "Window")}
    rows = [[name, f"{np.median(each):.0f}", f"{max(each):.0f}"] for name, each in found.items()]
    support.print_table(["Slider", "Median, ms", "Slowest, ms"], rows)
    return int(max(map(np.median, found.values())) > LIMIT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
