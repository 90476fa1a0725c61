"""The settings of RQA as widgets, and as the table that a recipe would hold."""

from collections.abc import Mapping
from typing import Any

from bokeh.layouts import column, row
from bokeh.models import RangeSlider, Select, Slider

from eegrec.features.families.rqa import Rqa
from eegrec.features.recurrence import METRICS

WIDTH = 250
_RULES = {  # the least value, which is also the step; the most; the usual
    "rate": (0.001, 0.3, 0.04),
    "std_fraction": (0.01, 3, 0.7),
    "neighbours": (1, 500, 50),
}
_STEPS = 300  # of the slider of a radius
_NOT_KEPT = "measures", "bands", "combine", "groups", "other_delay"


def is_explorable(settings: Mapping[str, Any]) -> bool:
    """Whether these are the settings of a store of RQA, channel by channel."""
    return settings.get("family") == "rqa" and not settings.get("combine")


class Controls:
    def __init__(self, sfreq: float) -> None:
        def slider(title: str, start: float, end: float, value: float) -> Any:
            return Slider(title=title, start=start, end=end, value=value, width=WIDTH - 10)

        def select(title: str, *options: Any) -> Any:
            return Select(title=title, options=[*options], value=options[0], width=WIDTH // 2 - 10)

        second = max(2, round(sfreq))
        self.kind, self.metric = select("States", "delay", "stft"), select("Metric", *METRICS)
        self.rule = select("Threshold by", *_RULES, "radius")
        self.scale = select("Scale", "none", "minmax", "zscore")
        self.dim = slider("Dimension", 1, 16, 3)
        self.delay = slider("Delay, samples", 1, max(10, second // 2), max(1, second // 20))
        self.window = slider("Window, samples", 2, 4 * second, second)
        self.hop = slider("Hop, samples", 1, second, 1)
        self.threshold = slider("Threshold", *_RULES["rate"])
        self.band: Any = RangeSlider(
            title="Band, Hz",
            start=0,
            end=sfreq / 2,
            value=(0, sfreq / 2),
            step=0.5,
            width=WIDTH - 10,
        )
        self.radius = 1.0  # the last that was drawn, from which that rule starts
        self._kept: dict[str, Any] = {}  # of a feature set: the keys that have no widget
        self.threshold.name = "threshold"
        self._sliders = self.dim, self.delay, self.window, self.hop, self.band, self.threshold
        self.widgets = self.kind, self.metric, self.rule, self.scale, *self._sliders
        self.kind.on_change("value", lambda attr, old, new: self._show_kind())
        self.rule.on_change("value", lambda attr, old, new: self._set_rule())
        self._show_kind()
        self._set_rule()
        self.layout = column(
            row(self.kind, self.metric), row(self.rule, self.scale), *self._sliders
        )

    def _show_kind(self) -> None:
        self.dim.visible = self.delay.visible = self.kind.value == "delay"
        self.window.visible = self.hop.visible = self.kind.value != "delay"

    def _set_rule(self) -> None:
        radius = float(f"{self.radius:.2g}") or 1.0
        around = float(f"{radius / 100:.2g}"), radius * _STEPS / 100, radius
        step, most, usual = _RULES.get(self.rule.value, around)
        digits = "0[.][000]" if step >= 1e-3 else "0.00e+0"
        self.threshold.update(start=step, step=step, end=most, value=usual, format=digits)

    def adopt(self, settings: Mapping[str, Any]) -> None:
        """Those of a feature store. Of a list of values, the first."""
        table = {k: v for k, v in settings.items() if k in Rqa.model_fields and k not in _NOT_KEPT}
        self._kept = Rqa.parse(table).model_dump(exclude_defaults=True)
        if self._kept.get("theiler") == 1:  # as by default
            del self._kept["theiler"]
        states, [(rule, value)] = table["states"], table["threshold"].items()
        self.kind.value, self.metric.value = states["kind"], table["metric"]
        self.radius, self.scale.value = _first(value), table["scale"]
        self.rule.value = rule
        self._set_rule()
        given = {name: states.get(name) for name in ("dim", "delay", "window", "hop")}
        for name, each in {**given, "threshold": value}.items():
            if isinstance(number := _first(each), int | float):
                slider = getattr(self, name)
                slider.update(end=max(slider.end, number), start=min(slider.start, number))
                slider.value = number
        self.band.value = tuple(_first([*settings.get("bands", {}).values(), (0, self.band.end)]))

    def table(self) -> dict[str, Any]:
        names = ("dim", "delay") if self.kind.value == "delay" else ("window", "hop")
        own = {name: round(getattr(self, name).value) for name in names}
        kept = self._kept.get("states", {})
        states = dict(kept if kept.get("kind") == self.kind.value else {})
        if states.get("n_fft", 0) <= max(states.get("window", 0), own.get("window", 0) - 1):
            states.pop("n_fft", None)  # it padded nothing, or is too short now
        value, band = self.threshold.value, [round(edge, 6) for edge in self.band.value]
        value = round(value) if self.rule.value == "neighbours" else float(f"{value:.6g}")
        table = {"family": "rqa", **self._kept, "states": {"kind": self.kind.value} | states | own}
        table |= {"threshold": {self.rule.value: value}}
        table |= {"metric": self.metric.value, "scale": self.scale.value}
        is_open = band[0] == 0 and band[1] > self.band.end - self.band.step
        return table if is_open else table | {"bands": {"band": band}}


def _first(values: Any) -> Any:
    return values[0] if isinstance(values, list) else values
