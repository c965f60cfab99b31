"""Advice stays data through every wrapping, so that the command line can spell it as flags."""

import ast
import io
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import poincare_hrv.io
from poincare_hrv import RRFileError, RRFileWarning
from poincare_hrv.core.notes import Message, Note, Option, worded
from poincare_hrv.io.text_table import read_headed_table
from tests.io.files import ENDS, OTHER, RR, read, read_all, table_of, zipped

IN_PYTHON = re.compile(r"\b(unit|column|fs|ecg|sheet|encoding)=|from_peaks|read_recordings|\(--")
SAMPLES, PLAIN = table_of("", ENDS // 4), table_of("rr", RR)
SIGNAL = table_of("ecg [mV]", np.sin(np.arange(500) / 9))


def flags(value):
    def spell(each):
        if not isinstance(each, Option):
            return each.command_line
        if each.value is ... or each.value is True:
            return f"--{each.name}"
        return f"--{each.name} {each.value}"

    text = worded(value, spell)
    assert not IN_PYTHON.search(text)
    return text


def workbook(**sheets):
    with pd.ExcelWriter(stream := io.BytesIO(), engine="openpyxl") as book:
        for name, values in sheets.items():
            pd.Series(values).to_excel(book, sheet_name=name, header=False, index=False)
    return stream.getvalue()


ERRORS = {
    "table": (SAMPLES, {}, "in Hz with --fs."),
    "signal": (SIGNAL, {}, "pulse wave --ppg. Add --fs unless"),
    "subject": (table_of("subject,x", ["{a}"] * 200, RR * 1000), {}, "Give --unit us"),
    "sheet": (workbook(one=ENDS // 4), {}, "in Hz with --fs."),
    "sheets": (
        workbook(one=RR, two=OTHER),
        {},
        "can read them, or choose 'one' or 'two' with --sheet",
    ),
    "variable": (
        json.dumps({"a": (RR * 1000).tolist(), "b": (RR[:50] * 1000).tolist()}),
        {},
        "--unit us",
    ),
    "archive": (zipped({"{b}.zip": zipped({"a.txt": SAMPLES})}), {}, "in Hz with --fs."),
    "packed signal": (zipped({"a.txt": SIGNAL}), {}, "sampling rate. Unpack an ECG first."),
    "no rate": (SIGNAL, {"ecg": True}, "with --fs. If the file holds intervals, leave out --ecg."),
    "bad rate": (PLAIN, {"fs": -1}, "--fs must be"),
    "bad symbols": (PLAIN, {"sinus": "x"}, "--sinus must be"),
    "unknown encoding": (PLAIN, {"encoding": "x"}, "--encoding must be"),
    "wrong encoding": ("é" + PLAIN, {"encoding": "ascii"}, "Leave out --encoding"),
    "unit of an ECG": (PLAIN, {"ecg": True, "unit": "s"}, "--unit applies only to intervals"),
}


@pytest.mark.parametrize(("content", "options", "advice"), ERRORS.values(), ids=ERRORS)
def test_an_error_can_be_spelled_with_flags(content, options, advice):
    with pytest.raises(ValueError, match=r"\w") as caught:
        read(content, **options)
    assert advice in flags(caught.value)
    assert advice in flags(pickle.loads(pickle.dumps(caught.value)))


def test_a_file_name_is_not_taken_for_advice():
    with pytest.raises(RRFileError) as caught:
        read(zipped({"ecg=True.txt": "Dear colleague"}))
    assert "Unpack an ECG" not in str(caught.value)


def test_the_callers_cure_for_a_table_stays_a_message():
    cure = Message("Name it with {}.", Option("column"))
    with pytest.raises(RRFileError) as caught:
        read("a,{b}\n1,2\n", read_headed_table, lacking=lambda names: ["path"], cure=cure)
    assert flags(caught.value).endswith("named path (found: a, {b}). Name it with --column.")


CORRECTED = table_of("RR,RR corrected", RR, RR + 20 * (np.arange(200) == 9))
WARNINGS = {
    "table": (CORRECTED, "corrected_column", "give --column 1."),
    "member": (zipped({"{a}.txt": CORRECTED}), "corrected_column", "give --column 1."),
    "bad member": (zipped({"a.txt": PLAIN, "b.txt": SAMPLES}), "file_left_out", "in Hz with --fs."),
    "bad sheet": (workbook(one=RR, two=ENDS // 4), "sheet_left_out", "in Hz with --fs."),
}


@pytest.mark.parametrize(("content", "kind", "advice"), WARNINGS.values(), ids=WARNINGS)
def test_a_warning_holds_a_note(content, kind, advice):
    with pytest.warns(RRFileWarning) as caught:
        (recording,) = read_all(content)
    (note,) = recording.meta["warnings"]
    assert isinstance(note, Note)
    assert note.kind == kind
    assert caught[0].message.args[0].arguments[-1] is note
    assert advice in flags(caught[0].message)


def test_no_sentence_spells_an_option_itself():
    """This reaches the messages that no file above provokes."""
    found = []
    for path in Path(poincare_hrv.io.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        exempt = {node.value for node in nodes if isinstance(node, ast.Expr)}  # docstrings
        for node in nodes:
            called = getattr(getattr(node, "func", None), "id", None)
            if called == "Wording":
                exempt.update(node.args)
        texts = [node for node in nodes if isinstance(node, ast.Constant) and node not in exempt]
        found += [each.value for each in texts if " " in str(each.value)]
    assert [text for text in found if IN_PYTHON.search(str(text))] == []
