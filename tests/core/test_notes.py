import pickle

import pytest

from poincare_hrv.core.notes import Message, Note, Option, message_of, spelling, warn, worded


def as_flag(option):
    return f"--{option.name} {option.value}"


def short_note():
    advice = Message("Pass {}.", Option("beats", 50))
    return Note("short", "{count} are short.", count=2, names=["{ann}", "bob"], advice=advice)


def test_a_note_keeps_its_data_and_is_worded_where_it_is_shown():
    note = pickle.loads(pickle.dumps(short_note()))
    assert (note.kind, note.severity, note.values) == ("short", "warning", {"count": 2})
    assert note == worded(note) == "2 are short. By name: {ann}, bob. Pass beats=50."
    with spelling(as_flag):
        assert worded([note]) == ["2 are short. By name: {ann}, bob. Pass --beats 50."]
    assert note.statement == "2 are short."


def test_an_option_is_reached_through_errors_that_wrap_each_other():
    error = ValueError(Message("line 3: {}", ValueError(short_note())))
    assert worded(error, as_flag).endswith("Pass --beats 50.")


def test_a_warning_carries_its_note_but_its_text_is_a_plain_string():
    """pytest-xdist, for one, cannot pass on a subclass of str."""
    with pytest.warns(UserWarning, match="2 are short") as caught:
        warn([short_note(), Note("count", "Fine.", severity="info")])
    (warning,) = caught
    assert message_of(warning.message).kind == "short"
    assert type(str(warning.message)) is str
