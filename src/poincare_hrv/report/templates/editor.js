// Lets the reader mark corrections and save them as a table. The preview follows cohort/edits.py.
const data = JSON.parse(byId("editing").textContent);
const { LEAVE_OUT, REMOVE, ADD, NEAR, SAME, LONGEST_FILLING, NEIGHBOURS, ROUNDING } = data.rules;
const ADDED = "#009e73";
const [STRIP_SECONDS, LONGEST_STRIP, NARROWEST_VIEW, PEAK_SECONDS] = [10, 40, 2, 0.06];
const [REACH_PIXELS, DRAG_PIXELS, MISSING, MOST_GUESSED] = [14, 4, -128, 2];
const HINTS = {
  zoom: "Drag across the plot to zoom in.",
  [LEAVE_OUT]: "Drag across a stretch. Every interval that reaches into it becomes a gap.",
  [REMOVE]: "Click a false beat, which ends the first of two short intervals. The two are joined. For an ectopic beat, leave out a stretch instead.",
  [ADD]: "Click the long interval in which a beat was missed" + (data.signal ? `, or the beat in the ${data.signalName}.` : "."),
};

// Each beat ends an interval, except for the first, which is marked as ending a gap.
let sum = 0;
const asRead = data.elapsed.map((ms) => ({ time: (sum += ms) / 1000 }));
for (const i of data.gaps) asRead[i].isGap = true;
for (const i of data.doubtful) asRead[i].isDoubtful = true;
const extent = [asRead[0].time, asRead.at(-1).time];
const samples = data.signal && new Int8Array(Uint8Array.from(atob(data.signal.samples), (c) => c.charCodeAt(0)).buffer);

let edits = data.edits;
let saved = edits;
const earlier = [];
let [view, focus, drag] = [extent, extent[0], null];
let beats, times, rr;

const tool = () => document.querySelector("input[name=tool]:checked").value;
const say = (text) => (byId("hint").value = text);
const median = (values) => {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};

function firstFrom(list, time) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (list[middle].time < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

function nearest(list, time) {
  const after = Math.min(Math.max(firstFrom(list, time), 1), list.length - 1);
  return list[after].time - time < time - list[after - 1].time ? after : after - 1;
}

function usualAround(list, at) {
  const known = [];
  for (let i = Math.max(at - NEIGHBOURS, 1); i <= Math.min(at + NEIGHBOURS, list.length - 1); i++) {
    if (!list[i].isGap) known.push(list[i].time - list[i - 1].time);
  }
  return known.length ? median(known) : 0;
}

function applyEdits() {
  beats = asRead.map((beat) => ({ ...beat }));
  const ofKind = (action) => edits.filter((edit) => edit.action === action);
  for (const { start } of ofKind(REMOVE)) {
    const at = nearest(beats, start);
    if (Math.abs(beats[at].time - start) > NEAR) continue; // it lies outside the page's span
    const [removed] = beats.splice(at, 1);
    if (beats[at]) beats[at] = { time: beats[at].time, isGap: beats[at].isGap || removed.isGap };
  }
  for (const { start } of ofKind(ADD)) {
    const at = firstFrom(beats, start);
    if (at === 0 || at === beats.length) continue;
    const longest = beats[at].isGap ? LONGEST_FILLING * usualAround(beats, at) : Infinity;
    const added = { time: start, isAdded: true, isGap: start - beats[at - 1].time > longest };
    beats.splice(at, 1, added, { ...beats[at], isDoubtful: false, isGap: beats[at].time - start > longest });
  }
  rr = beats.map((beat, i) => (beat.isGap ? null : 1000 * (beat.time - beats[i - 1].time)));
  for (const { start, stop } of ofKind(LEAVE_OUT)) {
    for (let i = Math.max(firstFrom(beats, start + ROUNDING), 1); i < beats.length; i++) {
      if (beats[i - 1].time >= stop - ROUNDING) break;
      beats[i].isLeftOut = true;
    }
  }
  times = beats.map((beat) => beat.time);
}

// --- Drawing ---

function visible([from, to]) {
  return [Math.max(firstFrom(beats, from) - 1, 0), Math.min(firstFrom(beats, to) + 1, beats.length)];
}

function colourOf(beat) {
  return beat.isLeftOut ? FAINT : beat.isAdded ? ADDED : beat.isDoubtful ? REMOVED : KEPT;
}

function drawEdits({ pen, x }, height) {
  const dragged = drag ? [{ action: LEAVE_OUT, start: Math.min(drag.from, drag.to), stop: Math.max(drag.from, drag.to) }] : [];
  for (const { action, start, stop } of [...edits, ...dragged]) {
    pen.fillStyle = { [LEAVE_OUT]: INK + "22", [REMOVE]: REMOVED + "90", [ADD]: ADDED + "90" }[action];
    pen.fillRect(x(start) - 1, 0, Math.max(2, x(stop ?? start) - x(start)), height);
  }
}

function drawTachogram() {
  const canvas = byId("edit-beats");
  const [first, last] = visible(view);
  const known = rr.slice(first, last).filter((value) => value !== null);
  const usual = known.length ? median(known) : 800;
  const low = 0.95 * known.reduce((a, b) => Math.min(a, b), 0.9 * usual);
  const high = Math.min(1.05 * known.reduce((a, b) => Math.max(a, b), 1.1 * usual), 2.5 * usual);
  const axes = frame(canvas, view, [low, high], { xLabel: "Time (s)", yLabel: `${data.symbol} (ms)` });
  const isCrowded = last - first > canvas.clientWidth * 3;
  const radius = last - first < canvas.clientWidth / 8 ? 3 : 1.5;
  const height = (i) => Math.min(rr[i], high - (high - low) / 100);
  drawEdits(axes, canvas.clientHeight);
  if (!isCrowded) axes.line(times, rr, first, last, FAINT);
  for (let i = first; i < last; i++) {
    if (rr[i] === null) continue;
    axes.pen.fillStyle = colourOf(beats[i]);
    if (isCrowded) axes.pen.fillRect(axes.x(times[i]), axes.y(height(i)), 1.2, 1.2);
    else axes.dot(times[i], height(i), colourOf(beats[i]), radius);
  }
  // The beat whose dot is under the pointer, if any.
  const dotAt = (event) => {
    let [best, least] = [null, REACH_PIXELS];
    for (let i = first; i < last; i++) {
      const distance = Math.hypot(axes.x(times[i]) - event.offsetX, axes.y(height(i)) - event.offsetY);
      if (rr[i] !== null && distance < least) [best, least] = [i, distance];
    }
    return best;
  };
  listen(canvas, axes, view, dotAt);
}

const sampleAt = (time) => Math.round((time - data.signal.begins) * data.signal.rate);

function drawSignal() {
  const canvas = byId("edit-signal");
  const shown = view[1] - view[0] <= LONGEST_STRIP ? view : around(focus, STRIP_SECONDS);
  const first = Math.max(sampleAt(shown[0]), 0);
  const values = Array.from(samples.subarray(first, sampleAt(shown[1]) + 1), (v) => (v === MISSING ? null : v));
  const [low, high] = [Math.min(-5, ...values), Math.max(5, ...values)];
  const top = high + (high - low) / 8;
  const axes = frame(canvas, shown, [low, top + (high - low) / 12], { xLabel: "Time (s)", yLabel: data.signalName, hasScale: false });
  drawEdits(axes, canvas.clientHeight);
  axes.line(values.map((_, i) => data.signal.begins + (first + i) / data.signal.rate), values, 0, values.length, INK);
  const [from, to] = visible(shown);
  for (let i = from; i < to; i++) axes.dot(times[i], top, colourOf(beats[i]), 3);
  listen(canvas, axes, shown, null);
}

function draw() {
  drawTachogram();
  if (samples) drawSignal();
}

function listEdits() {
  byId("edit-rows").replaceChildren(...edits.map((edit) => {
    const row = document.createElement("tr");
    for (const text of [edit.action, edit.start.toFixed(3), edit.stop?.toFixed(3), edit.reason]) {
      row.insertCell().textContent = text ?? "";
    }
    const show = () => look(around((edit.start + (edit.stop ?? edit.start)) / 2, 20 + (edit.stop ?? edit.start) - edit.start));
    const actions = { Show: show, Delete: () => change(edits.filter((each) => each !== edit)) };
    row.insertCell().append(...Object.entries(actions).map(([textContent, onclick]) =>
      Object.assign(document.createElement("button"), { type: "button", textContent, onclick })));
    return row;
  }));
  byId("edit-table").hidden = !edits.length;
  byId("undo").disabled = !earlier.length;
  const kept = rr.filter((value, i) => value !== null && !beats[i].isLeftOut);
  byId("edit-count").value = `With these edits, the recording has ${kept.length.toLocaleString("en")} intervals.`;
}

// --- Marking ---

function refresh() {
  applyEdits();
  listEdits();
  draw();
}

function change(next) {
  earlier.push(edits);
  edits = next;
  say(HINTS[tool()]);
  refresh();
}

function mark(action, start, stop = null) {
  const inMs = (time) => (time === null ? null : Math.round(1000 * time) / 1000);
  focus = start;
  change([...edits, { action, start: inMs(start), stop: inMs(stop), reason: byId("reason").value }]);
}

function removeBeat(time, dot, isSignal) {
  const at = isSignal ? nearest(beats, time) : dot;
  if (at === null || (isSignal && Math.abs(times[at] - time) > NEAR)) return say("There is no beat here. Click on its dot.");
  if (!beats[at].isAdded) return mark(REMOVE, times[at]);
  change(edits.filter((edit) => edit.action !== ADD || edit.start !== times[at]));
}

function addBeat(time, dot, isSignal) {
  const at = dot ?? firstFrom(beats, time);
  if (at === 0 || at === beats.length) return say("A beat can only be added between two others.");
  if (isSignal) {
    const [first, last] = [Math.max(sampleAt(time - PEAK_SECONDS), 0), sampleAt(time + PEAK_SECONDS)];
    const sizes = Array.from(samples.subarray(first, last + 1), (v) => (v === MISSING ? 0 : Math.abs(v)));
    time = data.signal.begins + (first + sizes.indexOf(Math.max(...sizes))) / data.signal.rate;
  } else {
    // Without a signal, the best guess is that the missed beats were evenly spaced.
    const length = times[at] - times[at - 1];
    const count = Math.round(length / (usualAround(beats, at) || length));
    if (count < 2) return say("This interval is too short to contain a missed beat.");
    if (count > MOST_GUESSED + 1) return say("Too many beats are missing here to estimate their times. Leave the stretch out instead.");
    time = times[at - 1] + length / count;
  }
  const isTaken = Math.abs(times[nearest(beats, time)] - time) < 2 * SAME;
  if (isTaken || time <= times[0] || time >= times.at(-1)) return say("There is a beat here already.");
  mark(ADD, time);
}

// Handles the pointer on a canvas that shows this range of time. Only the tachogram has dots to hit.
function listen(canvas, { x }, [from, to], dotAt) {
  const timeOf = (event) => {
    const share = (event.offsetX - x(from)) / (x(to) - x(from));
    return from + Math.min(Math.max(share, 0), 1) * (to - from);
  };
  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    drag = { from: timeOf(event), to: timeOf(event), x: event.offsetX };
  };
  canvas.onpointermove = (event) => {
    if (dotAt) focus = timeOf(event);
    if (drag && (tool() === "zoom" || tool() === LEAVE_OUT)) {
      drag.to = timeOf(event);
      draw();
    } else if (samples && dotAt) {
      drawSignal();
    }
  };
  canvas.onpointercancel = () => {
    drag = null;
    draw();
  };
  canvas.onpointerup = (event) => {
    if (!drag) return;
    const ends = [drag.from, timeOf(event)].sort((a, b) => a - b);
    const isDrag = Math.abs(event.offsetX - drag.x) > DRAG_PIXELS && ends[1] - ends[0] > 2 * SAME;
    drag = null;
    const dot = dotAt ? dotAt(event) : null;
    if (tool() === "zoom" && isDrag) look(around((ends[0] + ends[1]) / 2, ends[1] - ends[0]));
    else if (tool() === LEAVE_OUT && isDrag) mark(LEAVE_OUT, ...ends);
    else if (tool() === REMOVE && !isDrag) removeBeat(timeOf(event), dot, !dotAt);
    else if (tool() === ADD && !isDrag) addBeat(timeOf(event), dot, !dotAt);
    draw();
  };
}

// --- Moving about, and saving ---

function around(middle, length) {
  const width = Math.min(Math.max(length, NARROWEST_VIEW), extent[1] - extent[0]);
  const from = Math.min(Math.max(middle - width / 2, extent[0]), extent[1] - width);
  return [from, from + width];
}

function look(range) {
  [view, focus] = [range, (range[0] + range[1]) / 2];
  draw();
}

function move(widths, zoom) {
  const width = view[1] - view[0];
  look(around(view[0] + width * (0.5 + widths), width * zoom));
}

function nextDoubt() {
  const isWhole = view[1] - view[0] >= extent[1] - extent[0] - 1e-6;
  const isDoubt = (beat, i) => i > 0 && (beat.isDoubtful || beat.isGap) && !beat.isLeftOut;
  const found = beats.find((beat, i) => (isWhole || beat.time > view[1] + 1e-6) && isDoubt(beat, i));
  say(found ? HINTS[tool()] : "There is no further doubtful interval or gap.");
  if (found) look(around(found.time, 2 * STRIP_SECONDS));
}

function undo() {
  if (!earlier.length) return;
  edits = earlier.pop();
  refresh();
}

function download() {
  // A spreadsheet would run text that begins like a formula.
  const cell = (text) => `"${text.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const rows = edits.map((edit) =>
    [cell(data.name), edit.action, edit.start.toFixed(3), edit.stop?.toFixed(3) ?? "", cell(edit.reason)].join());
  const table = new Blob(["\ufeff", ["recording,action,start,stop,reason", ...rows, ""].join("\n")], { type: "text/csv" });
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(table), download: data.saveAs }).click();
  saved = edits;
}

const buttons = {
  earlier: () => move(-0.8, 1), later: () => move(0.8, 1), closer: () => move(0, 0.4), farther: () => move(0, 2.5),
  all: () => look(extent), doubt: nextDoubt, undo, download,
};
for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
for (const choice of document.getElementsByName("tool")) choice.onchange = () => say(HINTS[tool()]);
window.addEventListener("keydown", (event) => {
  if ((event.ctrlKey || event.metaKey) && event.key === "z" && event.target !== byId("reason")) undo();
});
window.addEventListener("beforeunload", (event) => edits !== saved && event.preventDefault());
window.addEventListener("resize", draw);
byId("editor").hidden = false;
say(HINTS[tool()]);
refresh();
