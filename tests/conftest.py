import gc
import os
import shutil
from functools import partial
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

import bayeskappa as bk
from bayeskappa.cli import main

gc.set_threshold(30_000)  # as the command does

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# The browser must not call home either.
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="session")
def real_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings are not in ../shared/data")
    return folder


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=program, args=QUIET.split())
        yield launched
        launched.close()


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and return its exit status and all that it printed."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stop.value.code or 0, printed.out + printed.err

    return run


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """`stored(name, make)` is the path of a result that one worker made and saved for all.

    BAYESKAPPA_TEST_STORE names a folder that keeps these results from one test run to the next.
    """
    base = tmp_path_factory.getbasetemp()
    own = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = Path(os.environ.get("BAYESKAPPA_TEST_STORE", own))

    def path_of(name, make):
        with FileLock(folder / f"{name}.lock"):
            if not (folder / name).exists():
                make().save(folder / name)
        return folder / name

    return path_of


@pytest.fixture(scope="session")
def small_network():
    from bayeskappa.simulate.network import simulate_network

    return simulate_network("small", seed=1)


@pytest.fixture(scope="session")
def small_run_folder(stored, small_network):
    """The fit of `small_network` by the model that it was drawn from. Copy it to change it."""
    spectra = small_network.spectra()
    return stored("small-run", lambda: bk.fit(spectra, "default-1", seed=1, progress=False))


@pytest.fixture(scope="session")
def rough_run(stored):
    """The default fit of a network on a rough Earth."""
    from bayeskappa.simulate.rough import rough_network

    spectra = rough_network(3).spectra
    return bk.load_run(stored("rough-run", lambda: bk.fit(spectra, seed=1, progress=False)))


@pytest.fixture(scope="session")
def small_run(small_run_folder):
    return bk.load_run(small_run_folder)


@pytest.fixture(scope="session")
def ridgecrest_spectra():
    return bk.load_example("ridgecrest")


@pytest.fixture(scope="session")
def ridgecrest_run(stored, ridgecrest_spectra):
    return bk.load_run(
        stored("ridgecrest-run", lambda: bk.fit(ridgecrest_spectra, seed=1, progress=False))
    )


@pytest.fixture(scope="session")
def ridgecrest_first_run(stored, ridgecrest_spectra):
    """The fit by `default-1`, for tests that must fit again."""
    fit = partial(bk.fit, ridgecrest_spectra, "default-1", seed=1, progress=False)
    return bk.load_run(stored("ridgecrest-first-run", fit))
