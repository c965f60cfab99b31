import io
from pathlib import Path

import click
import pytest

from poincare_hrv.cli import options
from poincare_hrv.cli.console import conclude, plain_messages
from poincare_hrv.cli.messages import as_flags
from poincare_hrv.core.notes import Message, Option, Wording


@click.command()
@options.window_options("300")
@options.filter_options()
@options.input_options
@options.reading_options
@options.signal_options
@click.option("--requantize/--no-requantize")
@click.option("--train-windows")
def command(**_):
    pass


@pytest.mark.parametrize(
    ("part", "python", "flags"),
    [
        (Option("beats", "all"), "beats='all'", "--beats all"),
        (Option("fs"), "fs=", "--fs"),
        (Option("fs", 360), "fs=360", "--fs 360"),
        (Option("ecg", True), "ecg=True", "--ecg"),
        (Option("requantize", False), "requantize=False", "--no-requantize"),
        (
            Option("filters", ["square", "adaptive"]),
            "filters=['square', 'adaptive']",
            "--filters square,adaptive",
        ),
        (Option("filters", ()), "filters=()", "--filters none"),
        (Option("params", {"grid__n": 50}), "params={'grid__n': 50}", "--set grid.n=50"),
        (Option("screen__paired", False), "screen__paired=False", "--set screen.paired=False"),
        (Option("span", "0 to 5min"), "span='0 to 5min'", "--span '0 to 5min'"),
        (Option("train_windows", bare=True), "train_windows", "--train-windows"),
        (Option("alpha", 1), "alpha=1", "alpha=1"),  # the command has no such option
        (Wording("grid__m", "grid.m"), "grid__m", "grid.m"),
    ],
)
def test_an_option_is_spelled_as_its_reader_would_type_it(part, python, flags):
    assert (str(part), as_flags(command, part)) == (python, flags)


@pytest.mark.parametrize("text", ["data/fs=250/a__b.txt", "unit=s", "beats=3 {x}", "train_windows"])
def test_a_users_text_is_never_rewritten(text):
    with (
        command.make_context("c", []),
        pytest.raises(click.ClickException) as caught,
        plain_messages(),
    ):
        raise ValueError(Message("{} is short. Pass {}.", text, Option("beats", 3)))
    assert caught.value.message == f"{text} is short. Pass --beats 3."


def test_a_summary_survives_an_encoding_that_lacks_its_letters(monkeypatch):
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    conclude("Größe", Path("Ł"), [])
    assert written.getvalue().startswith(b"Gr\xf6\xdfe")
    assert rb"\u0141" in written.getvalue()
