"""The acceptance checks, whose data and simulators are not l2proc's."""

import re
import subprocess
import sys

from l2proc.luts.train.job import Job
from l2proc.luts.validate.page import table

CHECKS = {
    "modis_real": "Real Aqua strips against NASA's cloud mask",
    "modis_uniform": "Uniform clouds simulated by libRadtran",
    "scenes": "LES and Landsat clouds simulated by another Monte Carlo, and UMBC's scenes (lasso)",
    "oco_screen": "OCO soundings simulated by DISORT, one simulated by CSU, and one real",
    "sacura": "SCIAMACHY spectra simulated by DISORT",
    "skycam": "Real auto-exposed photographs, with model-labelled sky types",
}


def page(job: Job) -> list[str]:
    parts = [
        "# Independent checks",
        "The scripts in `checks/` beside the reference data, run through the `l2proc` command.",
    ]
    for name, title in CHECKS.items():
        script = job.sources.file(f"../../checks/{name}.py")
        done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
        lines = re.findall(r"^(ok|SHORT) +(.*): (.*)$", done.stdout.rsplit("\n", 2)[0], re.MULTILINE)
        rows = [(what, figure if state == "ok" else f"**{figure}**") for state, what, figure in lines]
        held = sum(state == "ok" for state, _, _ in lines)
        parts += [
            f"## {title}",
            f"`{name}.py`: {held} of {len(lines)} hold." if lines else f"`{name}.py` did not finish.",
        ]
        parts.append(f"<details><summary>Every figure</summary>\n\n{table(('', 'figure'), rows)}\n\n</details>")
        parts += (
            [table(("falls short", "figure"), short)]
            if (short := [row for row in rows if row[1].startswith("**")])
            else []
        )
    return parts
