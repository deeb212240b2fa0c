import sys
from contextlib import redirect_stdout

from leapmc.cli import options
from leapmc.cli.console import print_json, print_warnings


def check(
    job: options.JobFile,
    settings: options.Settings = None,
    as_json: options.Json = False,
    allow_code: options.AllowCode = False,
) -> None:
    """Validate a job and print its plan and what it read from each table. It runs the pilots and writes nothing.

    Example: leapmc check example:asian
    """
    from leapmc.execution.driver import default_location, size_text
    from leapmc.execution.plan import make_plan
    from leapmc.loading import load
    from leapmc.reporting import tables_read

    with redirect_stdout(sys.stderr):
        loaded = load(job, settings or (), allow_code)
        plan = make_plan(loaded).summary()
    plan["store"] = default_location(loaded)
    plan["tables"] = loaded.tables_read()
    if as_json:
        print_json(plan)
    else:
        lines = {
            "workflow": plan["workflow"],
            "method": " + ".join(plan["method"]),
            "samples": f"{'at most ' if loaded.job.target else ''}{plan['samples']:,}",
            "chunks": f"{plan['chunks']:,} of up to {plan['chunk']:,} samples",
            "arrays": ", ".join(f"{name} {tuple(shape)}" for name, shape in plan["arrays"].items()) or "none",
            "memory": f"{size_text(plan['memory_bytes'])} a worker, besides Python and its libraries",
            "disk": size_text(plan["disk_bytes"]),
            "work": f"roughly {plan['core_seconds']:.2g} s on one core",
            "store": plan["store"],
        }
        print(*(f"{label:<9} {text}" for label, text in lines.items()), sep="\n")
        if plan["tables"]:
            print(f"\n{tables_read.to_text(plan['tables'])}")
    print_warnings(plan["warnings"])
