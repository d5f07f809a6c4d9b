"""Writes the figures of docs/performance.md, between its `<!-- NAME -->` and `<!-- end -->` lines."""

import re
from collections import Counter
from collections.abc import Sequence

from . import plot
from .results import Results
from .rig import ROOT
from .sections import SECTIONS

PAGE = ROOT / "docs" / "performance.md"


def _table(rows: Sequence[Sequence[str]]) -> str:
    """Without the columns that are blank throughout."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    head, *body = ([cell.replace("|", "\\|") for cell in row] for row in zip(*columns, strict=True))
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *body])


def _figures(results: Results, usual_setting: str) -> str:
    parts = []
    for name, findings in results.sections.items():
        parts += [f"### {name}", (SECTIONS[name].__doc__ or "").splitlines()[0]]
        if findings.figures:
            parts.append(_table([["what", "median", "range", "remark"], *(it.cells() for it in findings.figures)]))
        parts += findings.notes
        if findings.problem:
            parts.append(f"Not measured: {findings.problem}")
        if findings.setting != usual_setting:
            parts.append(f"Measured on: {findings.setting}.")
    return "\n\n".join(parts)


def write(results: Results) -> None:
    setting = Counter(findings.setting for findings in results.sections.values()).most_common(1)[0][0]
    blocks = {
        "setting": f"Measured on: {setting}.",
        "targets": _table(results.target_rows()),
        "figures": _figures(results, setting),
    }

    def fill(match: re.Match[str]) -> str:
        return f"<!-- {match[1]} -->\n{blocks[match[1]]}\n<!-- end -->"

    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(re.sub(r"<!-- (\w+) -->\n.*?<!-- end -->", fill, text, flags=re.DOTALL), encoding="utf-8")
    plot.draw(results, PAGE.with_suffix(".svg"))
