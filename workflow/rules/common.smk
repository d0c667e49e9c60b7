# This file needs the config. It makes the plan of the run (PLAN), the names of the intermediate files (FILES), and the
# functions that the rules use.
import os
import sys
import time
from pathlib import Path

from snakemake.settings.types import DeploymentMethod
from snakemake.utils import validate

SOURCE = Path(str(workflow.current_basedir)).parent.parent / "src"
if (SOURCE / "duorec").is_dir():
    sys.path.insert(0, str(SOURCE))

try:
    from duorec import DuorecError
    from duorec.exports import exports
    from duorec.runtime.process import errors_since
    from duorec.store import layout
    from duorec.workflow import sizing
    from duorec.workflow.config_text import as_typed
    from duorec.workflow.launcher import pipeline_folder
    from duorec.workflow.plan import BENCHMARKS, LOGS, RESULTS, Plan
except ModuleNotFoundError as error:
    sys.exit(f"duorec: error: {error}. Install the duorec package where Snakemake runs.")

try:
    CONFIG_FILES = [*workflow.configfiles, *workflow.overwrite_configfiles]
    PLAN = Plan(as_typed(config, CONFIG_FILES, workflow.config_settings.config_args or []))
    FILES = PLAN.files()
    if workflow.is_main_process:
        PLAN.check_outputs([*PLAN.result_files(), *PLAN.settings.export_files()])
except DuorecError as error:
    sys.exit(f"duorec: error: {error}")

validate(PLAN.config(), "../schemas/config.schema.json")

USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
# Building trees and fitting a model can use several cores. Snakemake lowers this to the cores that there are.
FIT_THREADS = 8 if PLAN.local.sources.builds_trees else PLAN.settings.method.fit_threads

# A figure of one family is asked for by this name, as in results/figures/BRCA2.tree.pdf.
FIGURE = "figures/{gene}.{figure}.{suffix}"

# The caption and the category of each file that `snakemake --report` shows.
CAPTIONS = {
    layout.REPORT: ("report", "Report"),
    layout.TABLE1[0]: ("table1", "Tables"),
    layout.FAMILIES: ("families", "Tables"),
    layout.SPECIES_EVENTS: ("species_events", "Tables"),
    **{f"{layout.PLOT_FOLDER}/{name}.svg": (name, "Plots") for name in layout.PLOTS},
}

# Snakemake's own account of a failed job is long, so duorec's message comes after it. A module has no such handler,
# and so there each job prints its own message.
ERRORS_COME_LAST = workflow.modifier.is_main_snakefile()
STARTED = time.time()


onerror:
    for message in errors_since(STARTED, Path(LOGS)):
        print(f"\n{message}", file=sys.stderr)


# Snakemake reruns a job when its params change, unless a param is a function that takes `output`. The next three take
# it for that reason alone: the names of the work folders already tell which settings a file depends on.
def run_step(wildcards, output):
    """The start of every command: Python with scripts/run_step.py, whose steps are in duorec/workflow/steps.py."""
    python = "python" if USES_CONDA else sys.executable
    options = ["--errors-only-to-log"] if ERRORS_COME_LAST else []
    return [python, str(pipeline_folder() / "scripts" / "run_step.py"), *options]


def settings(wildcards, output):
    """The settings that differ from the defaults, as JSON. They include the paths of the user's own inputs."""
    return PLAN.settings_for_jobs()


def work_of_this_run(wildcards, output):
    """The entries of results/work/ that `duorec clean` keeps."""
    return [FILES.split_folder, FILES.correct_folder, FILES.kernels]


def needs(estimate, rule_name):
    """A resource that follows the size of the job's input, and that grows with each attempt."""

    def amount(wildcards, input, attempt):
        return attempt * estimate(rule_name, PLAN.local, FILES, sizing.stored_mb(input))

    return amount


def result(name):
    return f"{RESULTS}/{name}"


def captioned(name):
    """A result, marked for `snakemake --report` if it has a caption."""
    if name not in CAPTIONS:
        return result(name)
    caption, category = CAPTIONS[name]
    return report(result(name), caption=f"../report/{caption}.rst", category=category)


def checked_first(name):
    """An input function that gives no input, and stops the run if writing this result would destroy a user's file.

    An export can be named as a target without being in the config, so it is checked only once its job is planned.
    The name may hold the rule's wildcards.
    """

    def check(wildcards):
        try:
            if workflow.is_main_process:
                PLAN.check_outputs([name.format(**wildcards)])
        except DuorecError as error:
            print(f"duorec: error: {error}", file=sys.stderr, flush=True)
            os._exit(1)  # Snakemake would wrap an exception in a traceback. No job has been started yet.
        return []

    return check
