"""Run the manual's examples, and renew their output and pictures: python -m tests.manual [PAGE...]

A `text` block right after a `python` or `sh` block is its output, in which `...` stands for
anything. A picture's title names the file, written by the page's examples, that it shows.
"""

import contextlib
import doctest
import io
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

import pandas as pd
from click.testing import CliRunner
from PIL import Image

from docs.example_data import write_examples
from poincare_hrv.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(
    r"```(?P<language>python|sh)\n(?P<code>.*?)```\n(\n```text\n(?P<output>.*?)```\n)?", re.DOTALL
)
PICTURE = re.compile(r'!\[[^]]*\]\((?P<path>\S+) "(?P<source>[^"]+)"\)')
NEEDS_REAL_DATA = re.compile(r"load_physionet\(|load_task\(|--task ")
NEEDS_A_CLUSTER = re.compile(r"tcp://")
#: Whether these lines are printed depends on the machine.
PROGRESS = re.compile(r"^(Compiling .*|[\w ]+: \d+ of \d+)\n", re.MULTILINE)
WIDTH = 95


def examples(page):
    found = EXAMPLE.finditer(page.read_text(encoding="utf-8"))
    return [each for each in found if not NEEDS_A_CLUSTER.search(each["code"])]


def pictures(page):
    return list(PICTURE.finditer(page.read_text(encoding="utf-8")))


def run_commands(code):
    """Run the lines that call this package or `head`. The others install something."""
    printed = ""
    for line in code.replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program == "poincare-hrv":
            with warnings.catch_warnings(action="always", category=UserWarning):
                result = CliRunner().invoke(main, arguments)
            assert result.exit_code == 0, f"{line}\n{result.output}"
            printed += PROGRESS.sub("", result.output)
        elif program == "head":
            _, count, name = arguments
            printed += "".join(Path(name).read_text("utf-8").splitlines(True)[: int(count)])
    return printed


def run(example, names):
    """Return what an example prints. Python examples of one page share ``names``."""
    if example["language"] == "sh":
        return run_commands(example["code"])
    whole_tables = pd.option_context("display.width", WIDTH, "display.max_columns", None)
    with contextlib.redirect_stdout(io.StringIO()) as printed, whole_tables:
        exec(example["code"], names)
    return printed.getvalue()


def is_current(example, printed):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    shown = example["output"]
    return shown is None or doctest.OutputChecker().check_output(shown, printed, flags)


def as_shown(printed, before):
    """Wrap long lines. If the page skipped to some word with `...`, skip to it again."""
    if skipped := re.match(r"\.\.\.\n(\S+)", before):
        printed = "...\n" + printed[printed.index(f"\n{skipped[1]}") + 1 :]
    wrapper = textwrap.TextWrapper(WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    return "".join(wrapper.fill(line) + "\n" for line in printed.splitlines())


def screenshot(source):
    """Return a figure whole, or one screen of a page, from its top or from the anchor."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1000, "height": 1000}, device_scale_factor=1.25)
        tab.goto(f"{Path.cwd().as_uri()}/{source}")
        shown = tab.locator("svg").first if source.endswith(".svg") else tab
        return io.BytesIO(shown.screenshot())


def renew(page):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for example, printed in reversed([(each, run(each, names)) for each in examples(page)]):
        if not is_current(example, printed):
            start, end = example.span("output")
            text = text[:start] + as_shown(printed, example["output"]) + text[end:]
    page.write_text(text, encoding="utf-8")
    for picture in pictures(page):
        source = picture["source"]
        image = Image.open(source if source.endswith(".png") else screenshot(source))
        small = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
        small.save(page.parent / picture["path"], optimize=True)


if __name__ == "__main__":
    chosen = [Path(name).resolve() for name in sys.argv[1:]] or PAGES
    with tempfile.TemporaryDirectory() as folder:
        write_examples(Path(folder, "data"))
        for number, page in enumerate(filter(examples, chosen)):
            print(page.relative_to(ROOT))
            with contextlib.chdir(shutil.copytree(Path(folder, "data"), Path(folder, str(number)))):
                renew(page)
