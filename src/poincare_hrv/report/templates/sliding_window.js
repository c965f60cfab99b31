// Steps through the sliding window. SD1 and SD2 come with the page; this only draws them.
const data = JSON.parse(byId("sliding").textContent);
const [slider, unfiltered, play] = ["position", "unfiltered", "play"].map(byId);
const FRAME_MS = 60;

let sum = 0;
const time = data.elapsed.map((ms) => (sum += ms) / 1000);
const filtered = data.moved ?? [...data.rr];
for (const i of data.removed) filtered[i] = null;
const extent = [data.begins, time.at(-1)];
const zero = data.clock ?? 0;

function timeText(seconds, withSeconds) {
  const whole = Math.round(seconds + zero);
  const hours = Math.floor(whole / 3600);
  const parts = [data.clock === null ? hours : hours % 24, Math.floor(whole / 60) % 60, whole % 60];
  const text = parts.slice(0, withSeconds ? 3 : 2).map((n) => String(n).padStart(2, "0")).join(":");
  return data.clock === null ? `+${text}` : text;
}

const overTime = { yLabel: `${data.symbol} (ms)`, clock: { zero, text: timeText } };

// The whole recording is too many dots to draw at every step.
let backdrop = null;
function drawWhole(rr, from) {
  const canvas = byId("whole");
  const { pen, x, y } = frame(canvas, extent, data.limits, overTime);
  if (backdrop) {
    pen.putImageData(backdrop, 0, 0);
  } else {
    pen.fillStyle = KEPT + "70";
    const size = rr.length < 20000 ? 2 : 1;
    rr.forEach((value, i) => value !== null && pen.fillRect(x(time[i]), y(value), size, size));
    backdrop = pen.getImageData(0, 0, canvas.width, canvas.height);
  }
  pen.fillStyle = REMOVED + "70";
  pen.fillRect(x(from), 0, Math.max(3, x(from + data.seconds) - x(from)), canvas.clientHeight);
  canvas.onpointerdown = canvas.onpointermove = (event) => {
    const share = (event.offsetX - x(extent[0])) / (x(extent[1]) - x(extent[0]));
    if (event.buttons) goTo((share * (extent[1] - extent[0]) - data.seconds / 2) / data.step);
  };
}

function drawPoints(rr, first, last, sd1, sd2) {
  const axes = { xLabel: `${data.symbol} (ms)`, yLabel: `Next ${data.symbol} (ms)`, isSquare: true };
  const { pen, x, y, dot, line } = frame(byId("points"), data.limits, data.limits, axes);
  line(data.limits, data.limits, 0, 2, FAINT);
  const radius = byId("points").clientWidth < 250 ? 1.2 : 2;
  let [sumX, sumY, count] = [0, 0, 0];
  for (let i = first; i < last - 1; i++) {
    if (rr[i] === null || rr[i + 1] === null) {
      dot(data.rr[i], data.rr[i + 1], REMOVED + "a0", radius);
    } else {
      dot(rr[i], rr[i + 1], KEPT + "80", radius);
      [sumX, sumY, count] = [sumX + rr[i], sumY + rr[i + 1], count + 1];
    }
  }
  if (sd1 === null) return;
  const scale = x(1) - x(0);
  pen.strokeStyle = INK;
  pen.beginPath();
  pen.ellipse(x(sumX / count), y(sumY / count), sd2 * scale, sd1 * scale, -Math.PI / 4, 0, 2 * Math.PI);
  pen.stroke();
}

function draw() {
  const at = slider.valueAsNumber;
  const [rr, { sd1, sd2 }] = unfiltered.checked ? [data.rr, data.read] : [filtered, data.filtered];
  const [first, last, from] = [data.start[at], data.stop[at], data.begins + at * data.step];
  drawWhole(rr, from);
  drawPoints(rr, first, last, sd1[at], sd2[at]);

  const beats = frame(byId("beats"), [from, from + data.seconds], data.limits, overTime);
  beats.line(time, rr, first, last, KEPT);
  let removed = 0;
  for (let i = first; i < last; i++) {
    const isRemoved = rr[i] === null && data.rr[i] !== null;
    beats.dot(time[i], isRemoved ? data.rr[i] : rr[i], isRemoved ? REMOVED : KEPT, isRemoved ? 2 : 0.8);
    removed += isRemoved;
  }

  const reach = (values) => [0, 1.08 * Math.max(1, ...values)];
  const axes = { xLabel: "SD1 (ms)", yLabel: "SD2 (ms)", isSquare: true };
  const path = frame(byId("path"), reach(sd1), reach(sd2), axes);
  path.line(sd1, sd2, 0, sd1.length, FAINT, 0.7);
  path.line(sd1, sd2, Math.max(0, at - 30), at + 1, KEPT, 1.5);
  path.dot(sd1[at], sd2[at], REMOVED, 5);

  const found = sd1[at] === null
    ? "too few intervals"
    : `SD1 ${sd1[at].toFixed(1)}\u00a0ms, SD2 ${sd2[at].toFixed(1)}\u00a0ms`;
  const when = `${timeText(from, true)} to ${timeText(from + data.seconds, true)}`;
  byId("readout").value = `${when}: ${found}${removed ? `, ${removed}\u00a0removed` : ""}`;
}

function goTo(position) {
  slider.value = Math.round(position);
  draw();
}

function redraw() {
  backdrop = null;
  draw();
}

let timer = null;
function togglePlaying() {
  if (timer === null && slider.value === slider.max) slider.value = 0;
  clearInterval(timer);
  timer = timer !== null ? null : setInterval(() => {
    goTo(slider.valueAsNumber + 1);
    if (slider.value === slider.max) togglePlaying();
  }, FRAME_MS);
  play.textContent = timer === null ? "Play" : "Pause";
}

slider.oninput = draw;
unfiltered.onchange = redraw;
window.addEventListener("resize", redraw);
play.onclick = togglePlaying;
byId("back").onclick = () => goTo(slider.valueAsNumber - 1);
byId("forward").onclick = () => goTo(slider.valueAsNumber + 1);
[byId("player").hidden, byId("still").hidden] = [false, true];
draw();
