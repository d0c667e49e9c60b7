# ruff: noqa: E402
from duorec.runtime.process import tune_interpreter

# The tests run as the command does. The threads of BLAS can be set only before NumPy is imported.
tune_interpreter()

import os
import shutil
from pathlib import Path

import pytest
from helpers import SECONDS_UNTIL_HUNG, SPECIES, TOP, reference, table, unavailable, write
from hypothesis import HealthCheck, settings
from mirror import Mirror
from projects import Project
from selenium import webdriver

import duorec
from duorec.benchmark.browser import start_browser
from duorec.methods import methods
from duorec.run.warm_up import compile_once
from duorec.settings import Settings
from duorec.simulate.dataset import simulate
from duorec.simulate.parameters import Simulation

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    report_multiple_bugs=False,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slurm", action="store_true", help="also run the tests that submit jobs to a running Slurm")
    parser.addoption("--conda", action="store_true", help="also build the conda environment and run in it")
    parser.addoption("--whole-sets", action="store_true", help="take every family of the three costliest real sets")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Prepare what the workers and their child processes share, before any worker starts."""
    if hasattr(session.config, "workerinput") or session.config.option.collectonly:
        return
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    search_path = [str(TOP / "tests" / "startup"), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))
    # One process compiles the kernels, since each further process would compile their shared helpers again.
    for method in methods():
        for further_input in ({}, {"gene_map": "unread"}, {"alignments": "unread"}):
            compile_once(Settings().changed(method=method, **further_input))


@pytest.fixture(scope="session")
def data():
    return reference("data")


@pytest.fixture
def stride(request):
    """Of a costly set of real families, a test takes one family in this many."""
    return 1 if request.config.getoption("--whole-sets") else 4


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """The settings that name a small simulated dump."""
    folder = tmp_path_factory.mktemp("simulated")
    simulate(Simulation(families=60, largest=120), folder)
    return {"trees": folder / "simulated.nhx.emf.gz", "species_tree": folder / "species_tree.nwk"}


@pytest.fixture(scope="session")
def finished(simulated, tmp_path_factory):
    """The results of method support on that dump."""
    out = tmp_path_factory.mktemp("finished")
    duorec.correct_files(**simulated, out=out, method="support")
    return out


@pytest.fixture
def correct(tmp_path):
    """Correct trees given as text, bytes or a path, and return the rows of families.tsv."""

    def run(trees, species=SPECIES, **options):
        given = {"trees": trees, "species_tree": species} | {
            key: options.pop(key) for key in list(options) if key.endswith("_map")
        }
        paths = {
            key: value if value is None or isinstance(value, Path) else write(tmp_path / key, value)
            for key, value in given.items()
        }
        duorec.correct_files(out=tmp_path / "out", **paths, **options)
        return table(tmp_path / "out" / "families.tsv")

    return run


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    try:
        session = start_browser(tmp_path_factory.mktemp("profile"))
    except duorec.DuorecError as error:
        unavailable(str(error))
    session.command_executor.client_config.timeout = SECONDS_UNTIL_HUNG
    session.set_script_timeout(SECONDS_UNTIL_HUNG)
    session.set_page_load_timeout(SECONDS_UNTIL_HUNG)
    with session:
        yield session


@pytest.fixture(scope="session")
def firefox():
    program, driver = shutil.which("firefox-esr") or shutil.which("firefox"), shutil.which("geckodriver")
    if not (program and driver):
        unavailable("Firefox and geckodriver are not both on the PATH")
    options = webdriver.FirefoxOptions()
    options.binary_location = program
    for argument in ("--headless", "--width=1400", "--height=1000"):
        options.add_argument(argument)
    # Firefox's own services must not reach the network, so it may look up no name and use no proxy.
    options.set_preference("network.dns.disabled", True)
    options.set_preference("network.proxy.type", 0)
    with webdriver.Firefox(options, webdriver.FirefoxService(driver)) as session:
        session.set_script_timeout(SECONDS_UNTIL_HUNG)
        yield session


@pytest.fixture
def mirror():
    server = Mirror()
    yield server
    server.close()


@pytest.fixture
def project(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Project(tmp_path, capsys)
