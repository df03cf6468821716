"""Validation results as text, and as one HTML page that needs no other file."""

import base64
import io
from collections.abc import Mapping
from html import escape
from itertools import cycle
from typing import Any

import cmocean
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from drift_cloud.grids import drift_grid
from drift_cloud.pictures.background import draw_background
from drift_cloud.pictures.flag_colours import DISTINCT
from drift_cloud.science.buoys.collocation import CRITERIA
from drift_cloud.validation.statistics import SCORES, beside_published, main_pairs, scores_by

_GROUPS = ("season", "year", "source", "flag")
_HEADINGS = ("N", "bias dX", "bias dY", "RMSE dX", "RMSE dY")
_QUALITY = {
    "read": "rows read",
    "junk": "with no valid time or position",
    "duplicates": "duplicates",
    "repeated_times": "further positions for one instant",
    "flickering": "flickering between fixed positions",
    "too_fast": "too fast for their buoy",
    "kept": "kept",
}
_STYLE = (
    "body{font:15px/1.45 system-ui,sans-serif;max-width:62em;margin:2em auto;padding:0 1em;color:#1d2733}"
    "table{border-collapse:collapse;margin:.5em 0}td,th{padding:.2em .9em;border-bottom:1px solid #d5dbe1}"
    "td,thead th{text-align:right;font-variant-numeric:tabular-nums}tbody th{text-align:left;font-weight:400}"
    "img{max-width:100%}h1{font-size:1.5em}h2{font-size:1.15em;margin-top:1.6em}"
)


def _groups(results: Mapping[str, Any]) -> dict[str, Mapping[str, float]]:
    return {f"{group} {key}": row for group in _GROUPS for key, row in results[group].items()}


def _rows(results: Mapping[str, Any]) -> dict[str, Mapping[str, float]]:
    """Without those that only repeat the total. The caption names them."""
    total = results["all"]
    return {"all": total} | {label: row for label, row in _groups(results).items() if row != total}


def _cells(row: Mapping[str, float]) -> list[str]:
    return [str(row["n"]), *(f"{row[name]:.2f}" for name in SCORES[1:])]


def _caption(results: Mapping[str, Any]) -> str:
    hours = " or ".join(map(str, results["duration_hours"]))
    caption = f"Product less buoy, in km over {hours} h, along the grid's axes."
    repeats = [label for label, row in _groups(results).items() if row == results["all"]]
    return f"{caption}\n'all' is also: {', '.join(repeats)}." if repeats else caption


def _accounts(results: Mapping[str, Any]) -> list[str]:
    positions = ", ".join(f"{count} {_QUALITY[name]}" for name, count in results["quality_control"].items())
    refused = "; ".join(f"{count} {CRITERIA[name]}" for name, count in results["refused"].items())
    skipped = (f"Skipped {problem}" for problem in results["skipped_files"])
    return [f"Buoy positions: {positions}.", f"Buoy-days turned away: {refused or 'none'}.", *skipped]


def as_text(results: Mapping[str, Any]) -> str:
    rows = {"": list(_HEADINGS)} | {label: _cells(row) for label, row in _rows(results).items()}
    table = (f"{label:22}" + "".join(f"{cell:>9}" for cell in cells) for label, cells in rows.items())
    return "\n".join([_caption(results), *table, *_accounts(results)])


def as_html(results: Mapping[str, Any], pairs: pd.DataFrame, product: str) -> str:
    main, published = main_pairs(pairs), beside_published(pairs)
    comparison = "The published tables are for 24 h vectors of a named source and season. None matches these."
    if published:
        comparison = "OSI-455's figures (Lavergne and Down 2023, Tables 4 to 8) are for other buoys, 1991 to 2020."
    parts = [
        f"<h1>{escape(product)} against buoys</h1><p>{escape(_caption(results))}</p>{_table(_rows(results))}",
        f"<h2>Product against buoy</h2>{_image(_hexbins(main), 'Density of the pairs, for dX and for dY')}",
    ]
    if pairs["year"].nunique() > 1:
        parts.append(f"<h2>Year by year</h2>{_image(_yearly(pairs), 'RMSE and bias in each year')}")
    parts += [
        f"<h2>Where the matchups are</h2>{_image(_map(main), 'Map of the matchups and their errors')}",
        f"<h2>Beside the published record</h2><p>{comparison}</p>{_table(published) if published else ''}",
        "<h2>What was left out</h2>" + "".join(f"<p>{escape(line)}</p>" for line in _accounts(results)),
    ]
    if main["buoy"].nunique() > 1:
        parts.append(f"<h2>Buoy by buoy</h2>{_table(scores_by(main, 'buoy'))}")
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><style>{_STYLE}</style>'
    head += "<title>Drift against buoys</title>"
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{"".join(parts)}</body></html>'


def _table(rows: Mapping[str, Mapping[str, float]]) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in ("", *_HEADINGS))
    body = (f"<tr><th>{escape(label)}</th><td>{'</td><td>'.join(_cells(row))}</td></tr>" for label, row in rows.items())
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(body)}</tbody></table>"


def _image(figure: Figure, description: str) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100)
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}">'


def _hexbins(pairs: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9.4, 4.2), layout="constrained")
    reference, product = pairs["reference"].to_numpy(), pairs["product"].to_numpy()
    limit = max(1.1 * np.percentile(np.abs([reference, product]), 99.9), 1)
    for axes, name, part in zip(figure.subplots(1, 2), ("dX", "dY"), (np.real, np.imag), strict=True):
        cells = axes.hexbin(
            part(reference),
            part(product),
            gridsize=50,
            bins="log",
            mincnt=1,
            extent=(-limit, limit) * 2,
            cmap=cmocean.cm.haline,
        )
        axes.axline((0, 0), slope=1, color="grey", linewidth=0.6)
        axes.set(xlabel=f"Buoy {name} (km)", ylabel=f"Product {name} (km)", aspect="equal")
        figure.colorbar(cells, label="Pairs", shrink=0.8)
    return figure


def _yearly(pairs: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9.4, 3.2), layout="constrained")
    for axes, score, title in zip(figure.subplots(1, 2), ("rmse", "bias"), ("RMSE", "Bias"), strict=True):
        for colour, (source, group) in zip(cycle(DISTINCT), pairs.groupby("source")):
            years = scores_by(group, "year")
            for name, style in (("dX", "o-"), ("dY", "s--")):
                values = [row[f"{score}_{name}"] for row in years.values()]
                axes.plot(list(map(int, years)), values, style, color=colour, label=f"{source} {name}")
        axes.axhline(0, color="grey", linewidth=0.6)
        axes.set(ylabel=f"{title} (km)", xlim=(pairs["year"].min() - 1, pairs["year"].max() + 1))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", fontsize=8)
    return figure


def _map(pairs: pd.DataFrame) -> Figure:
    groups = list(pairs.groupby("hemisphere"))
    figure = Figure(figsize=(6.4 * len(groups), 5.4), layout="constrained")
    for index, (hemisphere, group) in enumerate(groups, start=1):
        axes, grid = figure.add_subplot(1, len(groups), index), drift_grid(str(hemisphere))
        x, y = grid.project(group["longitude"].to_numpy(), group["latitude"].to_numpy())
        error = np.abs((group["product"] - group["reference"]).to_numpy())
        reach = max(1.15 * np.abs([x, y]).max(), 1800)
        dots = axes.scatter(x, y, 6, error, cmap=cmocean.cm.matter, vmin=0, vmax=np.percentile(error, 98), zorder=4)
        draw_background(axes, grid, (-reach, reach, -reach, reach))
        figure.colorbar(dots, label="Length of the error (km)", shrink=0.8, extend="max")
    return figure
