from html.parser import HTMLParser

from tests.support import rewritten, stamps, write_cohort

HOSTILE = "<b>=1+1 $x_{$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def test_the_report_is_complete_self_contained_and_keeps_text_as_text(run, cohort, out):
    write_cohort(cohort, [HOSTILE.replace("_", "")])
    (cohort / "<i>_open.edf").write_bytes(b"")
    options = {
        "until": "report",
        "overrides": {
            "title": HOSTILE,
            "input.conditions": {"_" + HOSTILE: "open", "closed": "closed"},
        },
    }
    outcome = run(**options)
    page = Page(outcome.report)
    pictures = [attrs["alt"].split()[0] for tag, attrs in page.tags if tag == "img"]
    assert pictures == ["Held-out"] * 2 + ["UMAP"] * 2 + ["Recurrence"] * 2
    links = [
        value for _, attrs in page.tags for key, value in attrs.items() if key in ("src", "href")
    ]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert not {"b", "i", "script"} & {tag for tag, _ in page.tags}
    assert HOSTILE in page.text
    assert "Left out <i>_open.edf: the file is empty" in page.text
    assert all(f"{100 * record['accuracy']:.1f}" in page.text for record in outcome.models)
    assert "Simulated" not in page.text

    before = stamps(out)
    run(**options)
    assert not rewritten(before, out)


def test_a_report_without_models_says_why(run, cohort):
    for path in cohort.glob("*_closed.edf"):
        path.unlink()
    assert "a model needs two" in Page(run(until="report").report).text
