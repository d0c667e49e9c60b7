"""Run one job of the workflow. The rules in workflow/rules/ show its commands, and --help lists them."""

import sys
from pathlib import Path

# A conda environment supplies only the libraries. The package is the one that this script belongs to.
TOP = Path(__file__).resolve().parent.parent
if (TOP / "src").is_dir():  # In a clone.
    sys.path.insert(0, str(TOP / "src"))
else:  # In an installed package, where this folder is duorec/pipeline/scripts.
    sys.path.append(str(TOP.parent.parent))

from duorec.runtime import process
from duorec.workflow.job import run_job

process.tune_interpreter()
process.silence_libraries()
process.leave(run_job(sys.argv[1:]))
