"""Corrections by hand, by real clicks in Chromium."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from poincare_hrv import apply_edits, read_recordings, read_rr, report_recording
from tests.io.signal_files.waveforms import beat_times, simulated_ecg, write_edf

# The margins of the plots, in pixels.
LEFT, RIGHT, TOP, BOTTOM = 50, 16, 6, 36
TRUE = np.tile([790, 800, 810, 800], 25)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, troubles = browser.new_page(viewport={"width": 1000, "height": 1000}), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on(
        "request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or troubles.append(r)
    )
    yield page
    page.close()
    assert troubles == []


def open_report(page, file, **options):
    report_recording(file, "page.html", **options)
    page.goto(Path("page.html").resolve().as_uri())


def spot(page, canvas, view, time, height=0.5):
    """Where a time is on the screen. ``height`` runs from 0 at the foot of the plot to 1."""
    page.locator(canvas).scroll_into_view_if_needed()
    box = page.locator(canvas).bounding_box()
    along = (time - view[0]) / (view[1] - view[0])
    x = box["x"] + LEFT + along * (box["width"] - LEFT - RIGHT)
    return x, box["y"] + TOP + (1 - height) * (box["height"] - TOP - BOTTOM)


def drag(page, canvas, view, start, stop):
    page.mouse.move(*spot(page, canvas, view, start))
    page.mouse.down()
    page.mouse.move(*spot(page, canvas, view, stop), steps=3)
    page.mouse.up()


def download(page):
    with page.expect_download() as waiting:
        page.get_by_text("Download the edits").click()
    waiting.value.save_as(waiting.value.suggested_filename)
    return waiting.value.suggested_filename


def test_zoom_mark_undo_and_download_and_go_on_later(page):
    # A false beat at 16.3 s, a missed one at 24.0 s, and later a stretch of noise.
    rr = np.r_[TRUE[:20], 300, 490, TRUE[21:29], 1610, TRUE[31:]]
    np.savetxt("=ann.txt", rr, fmt="%d")
    open_report(page, "=ann.txt")
    drag(page, "#edit-beats", (0, 80), 10, 30)
    view = (10, 30)
    page.get_by_label("Reason").fill('=1+1, "<b>"')
    page.get_by_label("Remove a beat").check()
    page.mouse.click(*spot(page, "#edit-beats", view, 12.4, 0.9))
    assert "no beat here" in page.locator("#hint").inner_text()
    page.mouse.click(*spot(page, "#edit-beats", view, 16.3, 0.01))
    page.get_by_label("Add a beat").check()
    page.mouse.click(*spot(page, "#edit-beats", view, 24.2))
    page.get_by_label("Leave out a stretch").check()
    drag(page, "#edit-beats", view, 12, 14)
    page.get_by_role("button", name="Undo").click()
    page.get_by_role("button", name="Show all").click()
    drag(page, "#edit-beats", (0, 80), 50, 40.4)
    assert page.locator("#edit-rows td").nth(3).inner_text() == '=1+1, "<b>"'

    table = pd.read_csv(file := download(page))
    assert table["action"].tolist() == ["remove beat", "add beat", "leave out"]
    assert table["reason"][0] == '\'=1+1, "<b>"'
    wanted = TRUE.astype(float)
    wanted[29:31], wanted[50:63] = 805, np.nan
    np.testing.assert_allclose(apply_edits([read_rr("=ann.txt")], file)[0].rr, wanted)
    assert "has 87 intervals" in page.locator("#edit-count").inner_text()

    open_report(page, "=ann.txt", edits=file, span="30s to end")
    assert (
        "1 stretch left out, 1 beat removed and 1 beat added" in page.locator(".notes").inner_text()
    )
    page.get_by_role("button", name="Delete").nth(2).click()
    pd.testing.assert_frame_equal(pd.read_csv(download(page)), table[:2])


def test_a_beat_that_the_detector_lost_is_added_in_the_strip_of_the_ecg(page):
    pytest.importorskip("sleepecg")
    beats = beat_times(30)
    ecg = simulated_ecg(np.delete(beats, 15), 30, 250) + 0.12 * simulated_ecg(beats[15:16], 30, 250)
    write_edf(Path("night.edf"), {"ECG": ecg}, 250)
    found = read_rr("night.edf", ecg=True)
    assert np.abs(found.time - beats[15]).min() > 0.5
    open_report(page, "night.edf", reading={"ecg": True})
    page.get_by_label("Add a beat").check()
    page.mouse.click(*spot(page, "#edit-signal", beats[[0, -1]], beats[15] + 0.03))
    page.get_by_label("Remove a beat").check()
    page.mouse.click(*spot(page, "#edit-signal", beats[[0, -1]], beats[25] - 0.05))
    edited = apply_edits([found], download(page))[0]
    np.testing.assert_allclose(edited.rr, 1000 * np.diff(np.delete(beats, 25)), atol=8)


def test_a_long_recording_has_both_tools_and_the_next_doubt_is_found(page):
    rr = np.tile(TRUE, 16)
    rr[1000] = 1600
    np.savetxt("long.txt", rr, fmt="%d")
    open_report(page, "long.txt")
    page.get_by_label("One step forward").click()
    assert page.locator("#readout").inner_text().startswith("+00:00:01 to +00:05:01: SD1")
    page.get_by_role("button", name="Next doubtful").click()
    page.get_by_label("Add a beat").check()
    page.mouse.click(*spot(page, "#edit-beats", (-10, 10), -0.5))
    assert pd.read_csv(download(page))["start"].tolist() == [800.8]


def test_the_edits_of_one_sheet_stay_its_own_and_no_dropout_is_filled_by_guessing(page):
    with pd.ExcelWriter("book.xlsx") as book:
        for name in ("Ann", "Bob"):
            rr = np.r_[TRUE[:40], 8000, TRUE[:40]]
            pd.DataFrame({"RR": rr}).to_excel(book, sheet_name=name, index=False)
    open_report(page, "book.xlsx", reading={"sheet": "Bob"})
    page.get_by_label("Add a beat").check()
    page.mouse.click(*spot(page, "#edit-beats", (0, 72), 36))
    assert "Too many beats are missing" in page.locator("#hint").inner_text()
    page.get_by_label("Leave out a stretch").check()
    drag(page, "#edit-beats", (0, 72), 34, 38)
    edited = apply_edits(read_recordings("book.xlsx"), download(page))
    assert [np.isnan(each.rr).sum() for each in edited] == [0, 1]
