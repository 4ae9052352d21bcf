"""The report on a result that followed fields."""

from html import escape
from pathlib import Path

import numpy as np

from microstudio.comparison.fields import FieldComparison, FieldMap
from microstudio.core.microstructure import Microstructure
from microstudio.study import field_pictures, report


def write_field_report(
    path: Path, exemplar: Microstructure, result: Microstructure, found: FieldComparison, properties: str = ""
) -> None:
    report.check_report_path(path)
    warnings = "".join(map(report.warning_element, (*result.warnings, *found.warnings)))
    sections = "".join(_section(one, result) for one in found.maps.values())
    tone = {"close": "pass", "different": "fail"}.get(found.likeness.state if found.likeness else "", "weak")
    looks = found.looks and f'<p class="verdict {tone}">{escape(found.looks)}</p>'
    body = f"""<p class="verdict">{escape(found.summary)}</p>{looks}{warnings}
{report.pictures((exemplar,), result)}
<p>{escape(found.compatibility)}</p>{sections}{report.properties_element(properties)}
<h2>Recipe</h2>{report.recipe_element(result.recipe, result.finished)}"""
    report.write_page(path, f"{result.name} against its fields", body)


def _section(found: FieldMap, result: Microstructure) -> str:
    from microstudio.study.figures import draw

    start, end = field_pictures.longest_line(found, result.shape)
    # Of a volume, a section that holds the line.
    axis = int(np.argmax(start == end))
    cells = []
    for name, values, scale, limits in field_pictures.panels(found):
        shown = (
            values
            if values.ndim == 2
            else values.take(int(start[axis] * values.shape[axis] / result.shape[axis]), axis)
        )
        image = report.png_element(field_pictures.coloured(shown, scale, limits), name)
        colours = ", ".join(f"rgb{tuple(row[:3].tolist())}" for row in field_pictures.colour_table(scale)[:256:51])
        bar = f'<div style="height:8px;margin-top:4px;background:linear-gradient(to right, {colours})"></div>'
        span = f"{limits[0]:.3g} to {limits[1]:.3g} {escape(found.unit)}"
        cells.append(f"<div>{image}{bar}<small><b>{name}</b> {span}</small></div>")
    profile = draw(field_pictures.profile_plot(found, result, start, end), "svg")
    plot, errors = report.image_element(profile, "svg+xml", "Profile"), found.summary
    first, last = (tuple(point[::-1].astype(int).tolist()) for point in (start, end))
    line = f"The profile runs from pixel {first} to {last}."
    return (
        f"<h2>{escape(found.title)}</h2><p>{escape(errors)} {line}</p>"
        f'<div class="pictures" style="grid-template-columns:repeat(3, 1fr)">{"".join(cells)}</div>{plot}'
    )
