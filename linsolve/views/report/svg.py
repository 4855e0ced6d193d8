"""Draw a chart as inline SVG."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from linsolve.views.columns import number
from linsolve.views.plot.chart import SHADE, Chart, Panel, colour, decade, short, thickness_of
from linsolve.views.report.markup import Markup, note, tag

_WIDTH = 520
_LETTER = 6.6


@dataclass(frozen=True)
class _Scale:
    low: float
    high: float
    start: float
    stop: float

    def __call__(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(self.start + share * (self.stop - self.start), 1)

    def ticks(self) -> Iterator[tuple[float, str]]:
        rough = (self.high - self.low) / 6
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        for i in range(math.ceil(self.low / step), math.floor(self.high / step) + 1):
            yield i * step, f"{i * step:.8g}"


@dataclass(frozen=True)
class _LogScale(_Scale):
    """`low` and `high` are powers of ten."""

    powers: range

    def __call__(self, value: float) -> float:
        return super().__call__(math.log10(value))

    def ticks(self) -> Iterator[tuple[float, str]]:
        return ((10.0**power, decade(power)) for power in self.powers)


def _scale(arrays: list[np.ndarray], start: float, stop: float) -> _Scale:
    values = np.concatenate(arrays)
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    margin = max(0.04 * (high - low), 1e-6 * abs(high)) if high - low > 1e-300 else 0.1 * abs(high) + 1
    return _Scale(low - margin, high + margin, start, stop)


def _text(text: str, x: float, y: float, anchor: str = "middle", full: str = "") -> Markup:
    hover = [tag("title", full)] if full and full != text else []
    return tag("text", text, *hover, x=x, y=round(y, 1), text_anchor=anchor)


def _rule(x1: float, y1: float, x2: float, y2: float, kind: str) -> Markup:
    return tag("path", d=f"M{x1} {y1}L{x2} {y2}", class_=kind)


def _hover(label: str, name: str, value: float) -> Markup:
    return tag("title", f"{', '.join(filter(None, [label, name]))}: {number(value)}")


def _bars(panel: Panel) -> tuple[float, list[Markup]]:
    stacked, labels = panel.kind == "stack", [short(label, 34) for label in panel.labels]
    pitch = 22 if stacked else 12 + 9 * len(panel.series)
    thickness, bottom = (pitch - 7) / (1 if stacked else len(panel.series)), pitch * len(labels) + 4
    starts = panel.stack_starts() if stacked else [np.zeros(len(labels))] * len(panel.series)
    ends = [start + series.values for start, series in zip(starts, panel.series, strict=True)]
    reach = [s.values + sign * s.spread for s in panel.series if s.spread is not None for sign in (-1, 1)]
    left = round(12 + _LETTER * max(map(len, labels)))
    x = _scale(
        [np.zeros(1), *ends, *reach, *([] if panel.total is None else [panel.total])], left, _WIDTH - 20
    )
    marks = [
        _text(panel.unit, _WIDTH - 20, bottom + 32, "end"),
        _text(short(f"by {panel.axis}", 44) if panel.axis else "", 0, bottom + 32, "start"),
    ]
    for value, text in x.ticks():
        marks += [_rule(x(value), 0, x(value), bottom, "grid"), _text(text, x(value), bottom + 14)]
    marks.append(_rule(x(0), 0, x(0), bottom, "axis"))
    for row, label in enumerate(panel.labels):
        middle = 2 + pitch * (row + 0.5)
        marks.append(_text(labels[row], left - 6, middle + 4, "end", label))
        for i, series in enumerate(panel.series):
            if not math.isfinite(value := series.values[row]):
                continue
            low, high = sorted((x(starts[i][row]), x(ends[i][row])))
            top = round(middle - (pitch - 7) / 2 + (0 if stacked else i * thickness), 1)
            size = {"width": round(high - low, 1), "height": round(thickness, 1)}
            marks.append(
                tag(
                    "rect",
                    _hover(label, series.name, value),
                    x=low,
                    y=top,
                    **size,
                    fill=colour(series, "bars"),
                )
            )
            if series.spread is not None and math.isfinite(spread := series.spread[row]):
                low, high = x(value - spread), x(value + spread)
                marks.append(tag("path", d=f"M{low} {middle - 4}v8m0 -4H{high}m0 -4v8", class_="axis"))
        if panel.total is not None and math.isfinite(total := panel.total[row]):
            diamond = f"M{x(total)} {middle - 6}l6 6l-6 6l-6 -6z"
            marks.append(tag("path", _hover(label, "total", total), d=diamond, class_="total"))
    return bottom + 40, marks


def _lines(panel: Panel) -> tuple[float, list[Markup]]:
    top, bottom, right, places = 24, 220, _WIDTH - 20, panel.positions
    edges = [edge for band in panel.bands for edge in (band.low, band.high)]
    y = _scale([*edges, *(series.values for series in panel.series)], bottom, top)
    if panel.log:
        y = _LogScale(panel.decades()[0], panel.decades()[-1], bottom, top, panel.decades())
    left = round(14 + _LETTER * max(len(text) for _, text in y.ticks()))
    x = _scale([places], left, right)
    marks = [
        _text(short(panel.unit, 70), 0, 12, "start"),
        _text(short(panel.axis, 70), (left + right) / 2, bottom + 34),
    ]
    for start, stop in panel.binding_spans():
        low, high = max(x(start), left), min(x(stop), right)
        marks.append(tag("rect", x=low, y=top, width=round(high - low, 1), height=bottom - top, fill=SHADE))
    for value, text in y.ticks():
        marks += [_rule(left, y(value), right, y(value), "grid"), _text(text, left - 6, y(value) + 4, "end")]
    marks.append(_rule(left, bottom, right, bottom, "axis"))
    marks += [
        _text(text, x(at), bottom + 16) for at, text in (panel.ticks(62) if panel.x is None else x.ticks())
    ]
    for band in panel.bands:
        outline = zip(np.r_[places, places[::-1]], np.r_[band.low, band.high[::-1]], strict=True)
        points = " ".join(f"{x(place)},{y(value)}" for place, value in outline if math.isfinite(value))
        marks.append(tag("polygon", points=points, fill=band.paint, fill_opacity=0.16))
    for series in panel.series:
        paint, path, dots, pen = colour(series, "lines"), "", [], "M"
        for label, place, value in zip(panel.labels, places, series.values, strict=True):
            if math.isfinite(value):
                path += f"{pen}{x(place)} {y(value)}"
                dots.append(tag("circle", _hover(label, series.name, value), cx=x(place), cy=y(value), r=2.6))
            pen = "L" if math.isfinite(value) else "M"
        if series.weight is not None:
            width = thickness_of(series.weight)
            marks.append(
                tag(
                    "path",
                    d=path,
                    stroke=paint,
                    fill="none",
                    opacity=0.6,
                    stroke_width=width,
                    stroke_linecap="round",
                )
            )
            continue
        if series.joined:
            marks.append(tag("path", d=path, stroke=paint, class_="line muted" if series.muted else "line"))
        if len(dots) <= 60 or not series.joined:
            marks.append(tag("g", *dots, stroke=paint, fill="white" if series.muted else paint))
    return bottom + 42, marks


def _legend(panel: Panel) -> Iterator[Markup]:
    def key(name: str, mark: Markup) -> Markup:
        return tag("span", tag("svg", mark, width=20, height=12), short(name, 80))

    for series in panel.series:
        paint, dashed = colour(series, panel.kind), "line muted" if series.muted else "line"
        if series.name and not series.joined:
            yield key(series.name, tag("circle", cx=10, cy=6, r=3.5, fill=paint))
        elif series.name and panel.kind == "lines":
            yield key(series.name, tag("path", d="M0 6h18", stroke=paint, class_=dashed))
        elif series.name:
            yield key(series.name, tag("rect", x=4, width=12, height=12, fill=paint))
    if panel.total is not None:
        yield key("total", tag("path", d="M10 0l6 6l-6 6l-6 -6z", class_="total"))
    if panel.binding_spans():
        yield key("binding", tag("rect", width=16, height=12, fill=SHADE))


def _figure(chart: Chart) -> Markup:
    drawings = []
    for panel in chart.panels:
        height, marks = _lines(panel) if panel.kind == "lines" else _bars(panel)
        name = f"{chart.title}, {panel.unit}"
        drawings.append(tag("svg", *marks, viewBox=f"0 0 {_WIDTH} {height}", role="img", aria_label=name))
    return tag(
        "figure",
        tag("figcaption", chart.title),
        tag("div", *drawings, class_="panels"),
        tag("div", *_legend(chart.panels[0]), class_="legend"),
        *map(note, chart.notes),
        class_="wide" if len(drawings) > 1 else "",
    )


def gallery(charts: list[Chart]) -> list[Markup]:
    return [tag("div", *map(_figure, charts), class_="gallery")] if charts else []
