"""The command line."""

import argparse
import datetime
import os
import platform
import re
import signal
import sys
import time
from pathlib import Path

from .process import Failure, Unavailable
from .results import Findings, Results, aligned
from .rig import ROOT, WORK, Rig
from .sections import SECTIONS, USUAL

PUBLISHED = ROOT / "benches" / "results.json"


def parse() -> argparse.Namespace:
    listing = aligned([[name, (section.__doc__ or "").splitlines()[0]] for name, section in SECTIONS.items()], "  ")
    parser = argparse.ArgumentParser(
        description="Compares grantd with its peers, and with its targets, on this machine.",
        epilog=f"sections:\n{listing}\n\nIt exits with 1 if an answer was wrong or a call failed, not for a miss.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="which to run (default: all but soak)")
    parser.add_argument("--grantd", type=Path, metavar="FILE", help="a release binary, instead of building one")
    parser.add_argument("--baseline", type=Path, metavar="FILE", help="an earlier release's binary, to compare with")
    parser.add_argument("--prebuilt", action="store_true", help="build only the programs that are missing")
    parser.add_argument("--rounds", type=int, default=3, metavar="N", help="rounds of each contender (default: 3)")
    parser.add_argument("--seconds", type=float, default=1.5, metavar="S", help="length of a round (default: 1.5)")
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="of the orgs and questions (default: 1)")
    parser.add_argument("--out", type=Path, default=WORK / "results.json", metavar="FILE", help="where the JSON goes")
    parser.add_argument("--publish", action="store_true", help="put these sections into docs/performance.md")
    parser.add_argument("--redraw", action="store_true", help="only write that page again from benches/results.json")
    options = parser.parse_args()
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")
    if not (1 <= options.rounds <= 100 and 0.1 <= options.seconds <= 60):
        parser.error("--rounds must be from 1 to 100, and --seconds from 0.1 to 60")
    if options.redraw and not PUBLISHED.exists():
        parser.error("nothing has been published yet: run with --publish")
    if options.grantd and not os.access(options.grantd, os.X_OK):
        parser.error(f"cannot run {options.grantd}")
    return options


def setting(rig: Rig) -> str:
    processors = Path("/proc/cpuinfo").read_text()
    model = next(iter(re.findall(r"model name\s*: (.*)", processors)), platform.machine())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    cores = f"{len(rig.all_cores)} {'virtual ' if 'hypervisor' in processors else ''}cores"
    kernel = ".".join(platform.release().split(".")[:2])
    machine = f"{model}, {cores}, {memory:.0f} GiB, Linux {kernel}"
    return f"{machine}; {datetime.date.today()}; {rig.rounds} rounds of {rig.seconds:g} s, seed {rig.seed}"


def publish(results: Results) -> None:
    from . import page

    sections = (Results.read(PUBLISHED).sections if PUBLISHED.exists() else {}) | results.sections
    merged = Results({name: sections[name] for name in SECTIONS if name in sections})
    merged.save(PUBLISHED)
    page.write(Results.read(PUBLISHED))


def main() -> int:
    options = parse()
    if options.redraw:
        publish(Results())
        return 0
    # Unwinding is what stops the servers.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    try:
        binary = options.grantd.resolve() if options.grantd else None
        rig = Rig(binary, options.prebuilt, options.rounds, options.seconds, options.seed, options.baseline)
    except Unavailable as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    results, failed = Results(), False
    for name in options.sections or USUAL:
        print(name, flush=True)
        start, findings = time.monotonic(), Findings(setting(rig))
        try:
            SECTIONS[name](rig, findings)
        except (Unavailable, Failure) as error:
            findings.problem, failed = str(error), failed or isinstance(error, Failure)
        results.sections[name] = findings
        print(aligned([figure.cells() for figure in findings.figures], "  ") or f"  {findings.problem}")
        print(f"  ({time.monotonic() - start:.0f} s)", flush=True)
    print(f"\n{aligned(results.target_rows())}\n")
    results.save(options.out)
    from . import plot

    drawn = plot.draw(results, options.out.with_suffix(".svg"))
    print(f"wrote {options.out}{' and the plot beside it' if drawn else ''}")
    if options.publish and not failed:
        publish(results)
        print("wrote docs/performance.md")
    return int(failed)
