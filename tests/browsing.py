"""Drive `eegrec explore` in Chromium, as a person would."""

import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

# The first of that name: each pane has one.
MODEL = """name => [...Bokeh.documents[0].all_models].filter(each => each.name == name)
    .sort((a, b) => a.id.slice(1) - b.id.slice(1))[0]"""
PLACE = """([name, index]) => {
    const model = Bokeh.documents[0].get_model_by_name(name), view = Bokeh.index.find_one(model);
    const {glyph} = Bokeh.index.find_one(model.renderers.at(-1));
    const box = view.canvas_view.events_el.getBoundingClientRect();
    return [box.left + glyph.sx[index], box.top + glyph.sy[index]];
}"""


@contextmanager
def exploring(*arguments):
    """Gives the address. The server must end cleanly on Ctrl-C, having complained of nothing."""
    words = [sys.executable, "-m", "eegrec", "explore", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(
        words,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A background job would ignore Ctrl-C, and never end.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.send_signal(signal.SIGINT)
            complaints = server.communicate(timeout=60)[1]
            print(complaints, file=sys.stderr)
    assert (server.returncode, complaints) == (0, "")


@contextmanager
def browsing(address, width=1400, height=950):
    """The page must raise no error, and ask no other server for anything."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, faults = browser.new_page(viewport={"width": width, "height": height}), []
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        page.set_default_timeout(40_000)  # a first plot compiles
        own = address.partition("?")[0], "data:", "blob:"
        page.on("request", lambda r: r.url.startswith(own) or faults.append(r.url))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(address)
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        yield page
        assert not faults, faults


def value(page, name, path):
    """Such as "data.x" of the model of that name."""
    return page.evaluate(f"name => ({MODEL})(name).{path}", name)


def until(page, name, condition):
    page.wait_for_function(f"name => ({MODEL})(name).{condition}", arg=name)


def click(page, figure, index):
    """On a point of the figure's last glyph."""
    page.wait_for_timeout(300)  # for it to be drawn
    page.mouse.click(*page.evaluate(PLACE, [figure, index]))


def measures(page):
    rows = page.locator("table tr").all_inner_texts()
    return {
        name: [float(c.replace("–", "nan")) for c in cells] for name, *cells in map(str.split, rows)
    }


@contextmanager
def changing(page, name="measures", path="text"):
    """Waits for that to change."""
    before = value(page, name, path)
    yield
    page.wait_for_function(f"([name, old]) => ({MODEL})(name).{path} != old", arg=[name, before])


def slider(page, title):
    return page.locator(".bk-Slider, .bk-RangeSlider", has_text=title).locator(".noUi-handle")
