"""The report: one HTML file with the pictures, the evidence and the recipe."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from html import escape
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from microstudio.comparison.verdict import Comparison
from microstudio.core.colours import length_text, levels_of, render, scale_bar_length
from microstudio.core.crystal.colouring import Colouring
from microstudio.core.files import replacing
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie
from microstudio.core.options import with_labels
from microstudio.core.parallel import check_stop
from microstudio.core.sections import PLANES, as_shown, by_plane, section_of
from microstudio.core.target import Target
from microstudio.core.version import __version__
from microstudio.study import recipe, summary
from microstudio.study.outputs import check_name
from microstudio.study.plots import Plot
from microstudio.synthesis.registry import METHODS

_WIDEST_PICTURE = 2048
_MARKS = {"close": "✔ close", "can't tell": "? can't tell", "different": "✘ <b>different</b>", None: "not judged"}
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2530; max-width: 1080px; margin: 2em auto; padding: 0 1em }
h1 { margin-bottom: 0 } h2 { margin-top: 1.8em } small { color: #5b6675 }
.verdict, .warning { padding: .7em 1em; border-radius: 6px; background: #fdf3d7 }
.verdict { font-size: 1.15em; font-weight: 600 } .pass { background: #dff3e6 } .fail { background: #fbe3e0 }
.lines { width: 100%; margin-bottom: 1em }
.lines td { text-align: left; vertical-align: top } .lines td:first-child { white-space: nowrap }
details td { white-space: nowrap; padding: 3px 8px } details th { padding: 3px 8px }
summary { font-size: 1.5em; font-weight: 700; margin: 1.2em 0 .5em; cursor: pointer }
.pictures { display: grid; gap: 4px 24px } .pictures > * { min-width: 0 }
.pictures img { width: 100%; display: block; outline: 1px solid #d5dae1 } .labels img { image-rendering: pixelated }
.bar { border-top: 4px solid #1d2530; margin-top: 6px; font-size: 13px; white-space: nowrap }
table { border-collapse: collapse } td, th { padding: 3px 14px; text-align: right; border-bottom: 1px solid #e2e6eb }
td:first-child, th:first-child, td:last-child, th:last-child { text-align: left }
.swatch { display: inline-block; width: .9em; height: .9em; margin-right: .5em; outline: 1px solid #aab }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(320px, 1fr)); gap: 14px }
.plots img { width: 100% }
pre { background: #f2f4f7; padding: 1em; border-radius: 6px; white-space: pre-wrap; overflow-wrap: anywhere }
"""


def check_report_path(path: Path) -> None:
    check_name(path, "the report", ".html", ".htm")


def write_report(
    path: Path,
    exemplars: Sequence[Microstructure],
    result: Microstructure,
    comparison: Comparison,
    properties: str = "",
) -> None:
    """`properties` is HTML."""
    check_report_path(path)
    warnings = "".join(map(warning_element, (*result.warnings, *comparison.warnings)))
    band = (
        "<p>The band shows where another sample of the same material might lie, judging by how the exemplar's own "
        "parts differ.</p>"
    )
    body = f"""<p class="verdict {comparison.tone}">{escape(comparison.headline)}</p>{_lines(comparison)}{warnings}
{pictures(exemplars, result)}{_keys(result)}{_phases(comparison)}
<details><summary>All checks</summary>{_checks(comparison)}</details>
<h2>Descriptors</h2>{band * comparison.has_scatter}
<div class="plots">{plot_elements(Plot.of_comparison(comparison).values())}</div>
{properties_element(properties)}
<h2>Recipe</h2>{recipe_element(result.recipe, result.finished, recipe.output_for(result))}"""
    write_page(path, f"{result.name} against {', '.join(exemplar.name for exemplar in exemplars)}", body)


def warning_element(message: str) -> str:
    return f'<p class="warning">{escape(with_labels(message))}</p>'


def properties_element(sections: str) -> str:
    return sections and f"<h2>Properties</h2>{sections}"


def write_page(path: Path, title: str, body: str) -> None:
    page = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{escape(title)}</title><style>{_STYLE}</style></head><body>
<h1>{escape(title)}</h1><small>MicroStudio {__version__}</small>
{body}
</body></html>
"""
    with replacing(path) as file:
        file.write(page.encode(errors="replace"))


def picture_element(picture: Microstructure, levels: tuple[float, float], description: str) -> str:
    every = slice(None, None, -(-max(picture.shape) // _WIDEST_PICTURE))
    return png_element(render(picture, (every, every), levels), description)


def png_element(pixels: np.ndarray, description: str) -> str:
    Image.fromarray(pixels).save(buffer := BytesIO(), "PNG", compress_level=3)
    return image_element(buffer.getvalue(), "png", description)


def image_element(content: bytes, media_type: str, description: str) -> str:
    return (
        f'<img alt="{escape(description)}" src="data:image/{media_type};base64,{base64.b64encode(content).decode()}">'
    )


def pictures(exemplars: Sequence[Microstructure], result: Microstructure) -> str:
    """Side by side, at one scale. A volume has a row for each of its three middle sections."""
    if isinstance(exemplars[0], Target):
        picture, facts = picture_element(as_shown(middle(result, 0)), (0, 1), "Result"), escape(summary.facts(result))
        return f'<div class="pictures labels" style="max-width:540px">{picture}<small>{facts}</small></div>'
    if isinstance(exemplar := exemplars[0], Movie) and isinstance(result, Movie):
        return "".join(
            f"<h3>{exemplar.time_text(index)}</h3>"
            + _side_by_side(middle(exemplar.frame(index), 0), middle(result.frame(index), 0), exemplar, result)
            for index in result.spread(3)
        )
    if len(result.shape) == 2:
        return _side_by_side(exemplars[0], result, exemplars[0], result)
    return "".join(
        f"<h3>{plane}</h3>" + _side_by_side(middle(exemplar, axis), middle(result, axis), exemplar, result)
        for axis, (plane, exemplar) in enumerate(zip(PLANES, by_plane(exemplars), strict=True))
    )


def _keys(result: Microstructure) -> str:
    if Colouring().choice_for(result) != "ipf-z":
        return ""
    from microstudio.study.figures import draw_keys

    key = image_element(draw_keys(result, "svg"), "svg+xml", "IPF key")
    return f"<p><small>The colours show the crystal direction along z.</small><br>{key}</p>"


def middle(picture: Microstructure, axis: int) -> Microstructure:
    return picture if len(picture.shape) == 2 else section_of(picture, axis, picture.shape[axis] // 2)


def _side_by_side(left: Microstructure, right: Microstructure, exemplar: Microstructure, result: Microstructure) -> str:
    levels, cells = levels_of(exemplar), []
    widest = max(left.shape[-1], right.shape[-1])
    pixel = left.spacing[-1] if left.spacing else 1
    bar = scale_bar_length(pixel * min(left.shape[-1], right.shape[-1], widest / 2) / 2)
    for role, shown, whole in (("Exemplar", left, exemplar), ("Result", right, result)):
        cells.append(
            f'<div class="{shown.kind}">{picture_element(as_shown(shown), levels, role)}'
            f'<div class="bar" style="width:{bar / pixel / shown.shape[-1]:.2%}">'
            f"{length_text(bar, exemplar.unit)}</div>"
            f"<small><b>{role}</b> {escape(whole.name)}<br>{escape(summary.facts(whole))}</small></div>"
        )
    columns = f"{left.shape[-1]}fr {right.shape[-1]}fr"
    return f'<div class="pictures" style="grid-template-columns:{columns}">{"".join(cells)}</div>'


def _table(headings: list[str], rows: list[list[str]]) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table><tr>{head}</tr>{body}</table>"


def _phases(comparison: Comparison) -> str:
    if (check := comparison.checks.get("fraction") or comparison.checks.get("phase_fraction")) is None:
        return ""
    rows = [
        [
            f'<span class="swatch" style="background:{escape(target.colour)}"></span>{escape(target.label)}',
            escape(target.key),
            f"{target.values.mean():.2%}",
            f"{achieved.values.mean():.2%}",
        ]
        for target, achieved in zip(check.target.series, check.achieved.series, strict=True)
    ]
    return "<h2>Phases</h2>" + _table(["Phase", "Value", "Exemplar", "Result"], rows)


def _lines(comparison: Comparison) -> str:
    lines = [
        (f"<b>{one.title}</b> {_MARKS[one.state]}", one.sentence, one.remedy) for one in comparison.aspects.values()
    ]
    lines += [("", doubt.reason, doubt.remedy.text) for doubt in comparison.further_doubts]
    rows = "".join(
        f"<tr><td>{heading}</td><td>{escape(sentence)} <small>{escape(remedy)}</small></td></tr>"
        for heading, sentence, remedy in lines
    )
    return f'<table class="lines">{rows}</table>' + "".join(
        f"<p>{escape(one)}</p>" for one in summary.notes(comparison)
    )


def _checks(comparison: Comparison) -> str:
    rows = [
        [
            f'<span title="{escape(row.help)}">{escape(row.name)}</span>',
            *(row.aspect, row.target, row.achieved, escape(row.unit), row.error, row.tolerance, row.scatter),
            _MARKS[row.state],
            "fitted by the method" if row.fitted else "independent check",
        ]
        for row in summary.rows(comparison)
    ]
    headings = ["Check", "Line", "Exemplar", "Result", "Unit", "Error", "Tolerance", "Scatter", "", ""]
    return _table(headings, rows) + f"<p><small>{summary.TABLE_NOTE}</small></p>"


def plot_elements(plots: Iterable[Plot]) -> str:
    from microstudio.study.figures import draw

    images = []
    for plot in plots:
        check_stop()
        for traces in zip(plot.traces) if plot.axes.form == "figure" else [plot.traces]:
            images.append(image_element(draw(replace(plot, traces=traces), "svg"), "svg+xml", plot.title))
    return "".join(images)


def recipe_element(steps: Mapping[str, Any] | None, finished: bool, output: str = "result.tif") -> str:
    try:
        forms = [recipe.as_command(steps, output), recipe.as_python(steps, output)] if steps else []
    except (LookupError, TypeError, AttributeError):  # it came from a file, and may have been edited
        forms = []
    if not forms:
        return "<p>The result carries no recipe. MicroStudio keeps one in all files that it saves but NPY.</p>"
    note = "" if finished else "<p>This run was stopped. The recipe makes the finished result.</p>"
    method = METHODS.get(str(steps and steps.get("method")))
    note += f"<p>The method is from {escape(method.citation)}</p>" if method and method.citation else ""
    return note + "".join(f"<pre>{escape(form)}</pre>" for form in forms if form)
