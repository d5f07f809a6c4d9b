"""What a section found, and how that is stored and shown."""

import json
import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal, Self

from .rig import Report

VERSION = 1


def number(value: float) -> str:
    """Three significant digits."""
    digits = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{round(value, digits):,.{max(digits, 0)}f}"


@dataclass
class Figure:
    name: str
    unit: str
    #: One for each round.
    samples: list[float]
    remark: str = ""

    @property
    def value(self) -> float:
        return statistics.median(self.samples)

    def over(self, other: "Figure") -> float:
        """The median of the ratios within each round, which cancels slow drift."""
        return statistics.median(mine / theirs for mine, theirs in zip(self.samples, other.samples, strict=True))

    def cells(self) -> list[str]:
        spread = f"{number(min(self.samples))} to {number(max(self.samples))}" if len(self.samples) > 1 else ""
        return [self.name, f"{number(self.value)} {self.unit}".strip(), spread, self.remark]


@dataclass
class Target:
    name: str
    value: float
    bound: Literal["at least", "at most"]
    limit: float
    unit: str

    @property
    def met(self) -> bool:
        return self.value >= self.limit if self.bound == "at least" else self.value <= self.limit

    def cells(self) -> list[str]:
        wanted, found = f"{self.bound} {self.limit:g} {self.unit}", f"{number(self.value)} {self.unit}"
        return [self.name, wanted.strip(), found.strip(), "met" if self.met else "MISSED"]


@dataclass
class Findings:
    """A section fills this in."""

    #: The machine, the day and the options.
    setting: str
    figures: list[Figure] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: Why the section did not finish.
    problem: str = ""

    def figure(self, name: str, unit: str, samples: Iterable[float], remark: str = "") -> Figure:
        self.figures.append(Figure(name, unit, list(samples), remark))
        return self.figures[-1]

    def rate(self, name: str, reports: Sequence[Report], of: str = "calls") -> Figure:
        """With the processor use on both sides, which shows who was the limit."""
        client, server = (statistics.median(report[f"{who}_cpu"] for report in reports) for who in ("client", "server"))
        limit = ": the client was the limit" if any(report["client_bound"] for report in reports) else ""
        remark = f"server {server:.0%} busy, client {client:.0%}{limit}"
        return self.figure(name, f"{of}/s", (report[f"{of}_per_second"] for report in reports), remark)

    def latency(self, name: str, reports: Sequence[Report], statistic: str = "p99") -> Figure:
        return self.figure(f"{name}, {statistic}", "µs", (report["latency_us"][statistic] for report in reports))

    def at_least(self, name: str, value: float, limit: float, unit: str = "×") -> None:
        self.targets.append(Target(name, value, "at least", limit, unit))

    def at_most(self, name: str, value: float, limit: float, unit: str = "×") -> None:
        self.targets.append(Target(name, value, "at most", limit, unit))


@dataclass
class Results:
    sections: dict[str, Findings] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        stored = {"version": VERSION, **asdict(self)}
        rounded = json.loads(json.dumps(stored), parse_float=lambda text: float(f"{float(text):.5g}"))
        path.write_text(json.dumps(rounded, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")

    @classmethod
    def read(cls, path: Path) -> Self:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["version"] != VERSION:
            raise ValueError(f"{path} has version {stored['version']}, not {VERSION}")
        for section in stored["sections"].values():
            section["figures"] = [Figure(**figure) for figure in section["figures"]]
            section["targets"] = [Target(**target) for target in section["targets"]]
        return cls({name: Findings(**section) for name, section in stored["sections"].items()})

    def find(self, section: str, name: str) -> Figure | None:
        figures = self.sections[section].figures if section in self.sections else []
        return next((figure for figure in figures if figure.name == name), None)

    def target_rows(self) -> list[list[str]]:
        rows = [["section", "what", "target", "measured", "result"]]
        for name, findings in self.sections.items():
            rows += [[name, *target.cells()] for target in findings.targets]
            if findings.problem:
                rows.append([name, " ".join(findings.problem.split()), "", "", "NOT MEASURED"])
        return rows


def aligned(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    widths = [min(max(map(len, column)), 72) for column in zip(*rows, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
