"""Code pages, which no file declares."""

import warnings

import pytest

from poincare_hrv import RRFileWarning
from poincare_hrv.io.text.encodings import decode, warn_of_guessed_encoding


def manifest(labels):
    return "path,label\n" + "".join(f"{i}.txt,{labels.split()[i % 2]}\n" for i in range(8))


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("gbk", "健康 患者"),
        ("gbk", "病例 健康"),
        ("gbk", "对照组 心衰"),
        ("cp949", "건강 환자"),
        ("cp949", "정상 심방세동"),
        ("cp932", "健常 患者"),
        ("cp1251", "здоровый больной"),
    ],
)
def test_a_code_page_is_found_from_two_words_and_the_guess_is_shown(encoding, labels):
    content = manifest(labels).encode(encoding)
    assert decode(content) == manifest(labels).split("\n")
    with pytest.warns(RRFileWarning, match=f"m.csv: .*line 2 reads '0.txt,{labels.split()[0]}'"):
        warn_of_guessed_encoding(content, "m.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_unicode_is_no_guess(encoding):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_of_guessed_encoding(manifest("健康 患者").encode(encoding), "m.csv")
    assert caught == []
