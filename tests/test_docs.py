"""The manual is current: its examples run, its links lead somewhere, its table is generated."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from poincare_hrv.cli import main
from tests.cohorts import small_cohort, write_files
from tests.feature_page import PAGE, feature_page
from tests.io.signal_files.waveforms import beat_times, simulated_ecg, write_edf

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS_REAL_DATA = re.compile(r"load_physionet\(|load_task\(|holter\.atr|--task ")
NEEDS_A_CLUSTER = re.compile(r"tcp://")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """Simulated files under the names that the examples use."""
    monkeypatch.chdir(tmp_path)
    cohort = small_cohort(n_subjects=6, n_beats=620)
    Path("recordings").mkdir()
    names = write_files(Path("recordings"), cohort)
    rows = [
        f"recordings/{name},{each.meta['label']}" for name, each in zip(names, cohort, strict=True)
    ]
    Path("manifest.csv").write_text("\n".join(["path,label", *rows]))
    write_edf(Path("night.edf"), {"ECG": simulated_ecg(beat_times(60), 60, 200)}, 200)
    np.savetxt("rest.txt", cohort[0].rr, fmt="%.4f")


def run_python(code):
    Path("example.py").write_text(code, encoding="utf-8")
    runpy.run_path("example.py", run_name="__main__")


@pages_with("python")
@pytest.mark.usefixtures("readers_folder")
def test_python_examples_run(page):
    runnable = [
        code
        for code in blocks(page, "python")
        if not NEEDS_REAL_DATA.search(code) and not NEEDS_A_CLUSTER.search(code)
    ]
    if not runnable:
        pytest.skip("every example here needs a cluster, or runs with those on real data")
    run_python("\n".join(runnable))


@pytest.mark.usefixtures("physionet", "readers_folder")
def test_python_examples_on_real_data_run():
    """Among them is the search on Fantasia, which asserts its own AUC."""
    examples = [
        code for page in PAGES for code in blocks(page, "python") if NEEDS_REAL_DATA.search(code)
    ]
    assert any("GridSearchCV" in code for code in examples)
    for code in examples:
        run_python(code)


@pages_with("sh")
@pytest.mark.usefixtures("readers_folder")
def test_commands_run(page):
    lines = [
        line
        for line in "".join(blocks(page, "sh")).splitlines()
        if line.startswith("poincare-hrv ")
        and not NEEDS_REAL_DATA.search(line)
        and not NEEDS_A_CLUSTER.search(line)
    ]
    if not lines:
        pytest.skip("every command here needs a cluster or real data, or installs something")
    for line in lines:
        result = CliRunner().invoke(main, shlex.split(line, comments=True)[1:])
        assert result.exit_code == 0, f"{line}\n{result.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / (name or page.name)
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, link


def test_the_page_of_features_is_current():
    assert PAGE.read_text(encoding="utf-8") == feature_page(), "run python -m tests.feature_page"


def test_the_architecture_names_what_is_there():
    """Each "`name` in `file.py`" is defined in that file, and each path exists."""
    text = " ".join((ROOT / "docs/architecture.md").read_text(encoding="utf-8").split())
    source = ROOT / "src/poincare_hrv"
    for path in re.findall(r"`(\w+/[\w/]+(?:\.py|/))`", text):
        assert (source / path).exists(), path
    places = re.findall(r"`(?:\w+\.)?(\w+)` in `([\w/]+\.py)`", text)
    assert len(places) > 15
    for name, path in places:
        assert re.search(rf"(def|class) {name}\b", (source / path).read_text("utf-8")), name
