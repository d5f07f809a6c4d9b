"""The measurements. Each is a function that takes a `Rig` and fills in `Findings`.

To add one, write it in a module here, with a one-line docstring, and list it below. It then appears in --help,
the table, the JSON and docs/performance.md. Start servers in `with` blocks, time them through `rig.interleave`,
and raise `Unavailable` where a peer will not run.
"""

from collections.abc import Callable

from ..results import Findings
from ..rig import Rig
from . import (
    baseline,
    budget,
    calls,
    changes,
    clients,
    diffs,
    fleet,
    growth,
    in_process,
    loading,
    options,
    services,
    sharing,
    soak,
    sources,
)

SECTIONS: dict[str, Callable[[Rig, Findings], None]] = {
    "unary": calls.unary,
    "h2load": calls.h2load,
    "latency": calls.latency,
    "bulk": calls.bulk,
    "baseline": baseline.baseline,
    "options": options.options,
    "cerbos": services.cerbos,
    "spicedb": services.spicedb,
    "sql": services.sql,
    "in-process": in_process.hash_map,
    "libraries": in_process.libraries,
    "clients": clients.clients,
    "writes": changes.writes,
    "write-cost": changes.write_cost,
    "reload": changes.reload,
    "start": loading.start,
    "memory": loading.memory,
    "budget": budget.budget,
    "huge": loading.huge,
    "diff": diffs.diff,
    "growth": growth.growth,
    "sharing": sharing.records,
    "filters": sharing.record_filters,
    "filtered-queries": sharing.filtered_queries,
    "sharing-changes": sharing.sharing_changes,
    "revoke": fleet.revoke,
    "streams": fleet.streams,
    "follower-start": fleet.start,
    "one-row": sources.one_row,
    "idle-orgs": sources.idle_orgs,
    "soak": soak.soak,
}
#: What runs when no section is named.
USUAL = [name for name in SECTIONS if name != "soak"]
