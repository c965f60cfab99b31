from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

from poincare_hrv.cli.plot import plot
from poincare_hrv.plot.sheet import KINDS
from tests.io.signal_files.waveforms import beat_times, simulated_ecg
from tests.series import simulated_window


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rr = simulated_window(0, 500)
    rr[100] = 250
    np.savetxt("rest.txt", rr, "%d")


def run(arguments):
    return CliRunner().invoke(plot, ["--dpi", "30", *arguments.split()])


def drawn(arguments):
    """The SVG, with its text as text."""
    with mpl.rc_context({"svg.fonttype": "none"}):
        result = run(f"{arguments} -o out.svg")
    assert result.exit_code == 0, result.output
    return Path("out.svg").read_text(encoding="utf-8")


def files():
    return sorted(path.name for path in Path().iterdir())


def test_by_default_an_overview_is_written_under_the_files_name():
    assert "Wrote rest.txt.png" in run("rest.txt").output
    assert Path("rest.txt.png").read_bytes().startswith(b"\x89PNG")


def test_the_extension_chooses_the_format():
    run("rest.txt --kinds tachogram -o out.PDF")
    assert Path("out.PDF").read_bytes().startswith(b"%PDF")


def test_all_draws_every_kind_that_the_help_names():
    svg, help_text = drawn("rest.txt --kinds all"), run("--help").output
    assert all(title in svg and kind in help_text for kind, (_, title) in KINDS.items())


def test_set_reaches_filters_and_figures():
    arguments = "rest.txt --kinds poincare,gridded --filters square --set gridded.n=7"
    svg = drawn(arguments)
    assert "2 removed" in svg
    assert "7 × 7 cells" in svg
    assert "removed" not in drawn(f"{arguments} --set square.low=200")


def test_a_stretch_is_chosen_by_time():
    np.savetxt("even.txt", [900, 1100] * 50, "%d")
    assert ">19 points" in drawn("even.txt --kinds poincare --start 10 --seconds 20")


def test_a_span_is_chosen_as_in_other_commands():
    np.savetxt("even.txt", [900, 1100] * 50, "%d")
    assert ">19 points" in drawn("even.txt --kinds poincare --span 10s..30s")


def test_an_ecg_is_drawn_with_its_strips():
    pytest.importorskip("sleepecg")
    np.savetxt("signal.txt", simulated_ecg(beat_times(40), 40, 128), "%.3f")
    arguments = "signal.txt --ecg --fs 128"
    overview = drawn(arguments)
    assert "Tachogram" in overview
    assert overview.count("nothing doubtful") == 3
    assert "nothing doubtful" not in drawn(f"{arguments} --kinds poincare")
    assert drawn(f"{arguments} --kinds ecg --set ecg.n=2").count("nothing doubtful") == 2


def test_a_file_name_is_not_a_formula():
    Path("rest.txt").rename("$a_$.txt")
    assert "$a_$.txt (unfiltered)" in drawn("$a_$.txt --kinds tachogram")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.txt", "missing.txt"),
        ("rest.txt -o out.gif", ".png, .svg, .pdf"),
        ("rest.txt --kinds pie", "'poincare'"),
        ("rest.txt --set lagged.lag=3", "neither a chosen filter nor a chosen figure"),
        ("rest.txt --set gridded.size=3", "Its parameters: n."),
        ("rest.txt --kinds lagged --set lagged.lag=0", "lag must be"),
        ("rest.txt --filters annotation", "no beat flags"),
        ("rest.txt --kinds ecg", "must come from an ECG"),
        ("rest.txt --kinds ecg --set ecg.rows=3", "n and seconds"),
        ("rest.txt --start 9999", "the recording lasts"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(arguments, message):
    result = run(arguments)
    assert result.exit_code != 0
    assert message in result.output
    assert files() == ["rest.txt"]


def test_a_failed_write_leaves_the_earlier_picture(monkeypatch):
    def fill_the_disk(figure, path, **options):
        Path(path).write_bytes(b"half")
        raise OSError("No space left on device")

    Path("out.png").write_bytes(b"earlier")
    monkeypatch.setattr(Figure, "savefig", fill_the_disk)
    assert "No space left" in run("rest.txt --kinds poincare -o out.png").output
    assert Path("out.png").read_bytes() == b"earlier"
    assert files() == ["out.png", "rest.txt"]
