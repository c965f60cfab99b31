"""The manual is current: its examples print what it shows, and its links lead somewhere."""

import re
import shutil
from pathlib import Path

import pytest

from docs.example_data import write_examples
from tests.feature_page import PAGE, feature_page
from tests.manual import NEEDS_REAL_DATA, PAGES, ROOT, examples, is_current, pictures, run


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.fixture(scope="module")
def example_data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example-data")
    write_examples(folder)
    return folder


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=name_of)
def test_examples_print_what_the_page_shows(page, example_data, tmp_path, monkeypatch, request):
    if any(NEEDS_REAL_DATA.search(each["code"]) for each in examples(page)):
        request.getfixturevalue("physionet")
    monkeypatch.chdir(shutil.copytree(example_data, tmp_path / "example-data"))
    names = {"__name__": "__main__"}
    for example in examples(page):
        printed = run(example, names)
        assert is_current(example, printed), f"{example[0]}\nIt now prints:\n{printed}"
    for picture in pictures(page):
        assert Path(picture["source"].partition("#")[0]).exists()


def test_every_picture_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    shown = set(re.findall(r"pictures/([\w-]+\.png)", text))
    assert {path.name for path in (ROOT / "docs/pictures").iterdir()} == shown


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^) ]+)", page.read_text(encoding="utf-8")):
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
