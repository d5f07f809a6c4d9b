"""The plot: rates on a logarithmic scale, with each contender beside grantd's figure from the same rounds."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullLocator

from .results import Results, number

OURS, THEIRS = "#1a6fc4", "#9aa3ad"
SECONDS = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3}

#: For each panel its title, and for each bar its label, section and figure.
PANELS = {
    "Checks a second over gRPC, one server core, 100,000 users": [
        ("grantd, BatchCheck of 100", "bulk", "BatchCheck of 100"),
        ("grantd, StreamCheck", "bulk", "StreamCheck"),
        ("grantd, unary", "unary", "grantd CheckObject"),
        ("tonic returning a constant", "unary", "floor CheckObject"),
    ],
    "Unary checks a second, one server core, 10,000 users": [
        ("grantd", "cerbos", "grantd"),
        ("Cerbos", "cerbos", "Cerbos"),
        ("SpiceDB without caches", "spicedb", "SpiceDB"),
    ],
    "Checks a second in process, 10,000 users": [
        ("grantd", "libraries", "grantd"),
        ("Cedar", "libraries", "Cedar"),
        ("Casbin", "libraries", "Casbin"),
    ],
    "Lists of about 5,000 users a second, one caller": [
        ("grantd", "sql", "grantd list"),
        ("SQL join on PostgreSQL", "sql", "the SQL join list"),
        ("SpiceDB without caches", "spicedb", "SpiceDB list"),
    ],
}


def _rates(results: Results, bars: list[tuple[str, str, str]]) -> dict[str, float]:
    found = {label: figure for label, section, name in bars if (figure := results.find(section, name))}
    return {label: 1 / (it.value * SECONDS[it.unit]) if it.unit in SECONDS else it.value for label, it in found.items()}


def draw(results: Results, path: Path) -> bool:
    """False if the results have nothing to draw."""
    panels = {title: rates for title, bars in PANELS.items() if (rates := _rates(results, bars))}
    if not panels:
        return False
    heights = [len(rates) for rates in panels.values()]
    # The salt and the missing date make the same results give the same file.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "grantd", "font.size": 10}):
        figure = Figure(figsize=(8.5, 0.3 * sum(heights) + 0.6 * len(panels) + 0.5), layout="constrained")
        grid = figure.subplots(len(panels), squeeze=False, sharex=True, height_ratios=heights)
        for axes, (title, rates) in zip(grid.flat, panels.items(), strict=True):
            colors = [OURS if label.startswith("grantd") else THEIRS for label in rates]
            bars = axes.barh(list(rates), list(rates.values()), color=colors, log=True, height=0.7)
            axes.bar_label(bars, [number(rate) for rate in rates.values()], padding=4)
            axes.set_title(title, loc="left", fontweight="bold", fontsize=10)
            axes.set(xlim=(1, 3e8), axisbelow=True)
            axes.invert_yaxis()
            axes.xaxis.set(major_formatter=EngFormatter(sep=""), minor_locator=NullLocator())
            axes.grid(axis="x", color="#e6e8eb")
            axes.tick_params(length=0)
            axes.spines[:].set_visible(False)
        axes.set_xlabel("per second; each line is ten times the one before")
        figure.savefig(path, metadata={"Date": None, "Creator": None})
    return True
