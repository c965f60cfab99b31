// Axes, dots and lines on a canvas, for the page's other scripts.
"use strict";
const byId = (id) => document.getElementById(id);
const [KEPT, REMOVED, INK, FAINT] = ["#0072b2", "#d55e00", "#1c2430", "#b9c2cd"];

function ticks([low, high], most, clock) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const minutes = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];
  const steps = clock ? minutes.map((m) => 60 * m) : [1, 2, 5, 10].map((n) => n * decade);
  const step = steps.find((each) => (high - low) / each <= most) ?? steps.at(-1);
  const shift = clock?.zero ?? 0;
  const found = [];
  for (let n = Math.ceil((low + shift) / step); n * step - shift <= high; n++) found.push(n * step - shift);
  return found;
}

// Clears a canvas, draws its axes, and returns a pen that is clipped to them.
// With a clock, which has a zero and a function for the text, x is a time.
function frame(canvas, xRange, yRange, { xLabel = "", yLabel, isSquare, clock, hasScale = true }) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [left, top, bottom] = [50, 6, height - (xLabel ? 36 : 20)];
  const right = isSquare ? Math.min(width - 8, left + bottom - top) : width - 16;
  const x = (value) => left + ((value - xRange[0]) / (xRange[1] - xRange[0])) * (right - left);
  const y = (value) => bottom - ((value - yRange[0]) / (yRange[1] - yRange[0])) * (bottom - top);
  const plain = (value) => +value.toPrecision(9);
  Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: INK, strokeStyle: FAINT });
  pen.strokeRect(left, top, right - left, bottom - top);
  pen.textAlign = "right";
  for (const value of hasScale ? ticks(yRange, Math.max(3, (bottom - top) / 40)) : []) {
    pen.fillText(plain(value), left - 4, y(value) + 4);
  }
  pen.textAlign = "center";
  for (const value of ticks(xRange, Math.max(3, (right - left) / 55), clock)) {
    pen.fillText(clock ? clock.text(value) : plain(value), x(value), bottom + 15);
  }
  pen.fillText(xLabel, (left + right) / 2, height - 4);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(yLabel, -(top + bottom) / 2, 11);
  pen.restore();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();

  function dot(a, b, colour, radius) {
    if (a === null || b === null) return;
    pen.fillStyle = colour;
    pen.beginPath();
    pen.arc(x(a), y(b), radius, 0, 2 * Math.PI);
    pen.fill();
  }
  // A line through the points from first to last, which breaks at each null.
  function line(xs, ys, first, last, colour, lineWidth = 1) {
    Object.assign(pen, { strokeStyle: colour, lineWidth, lineJoin: "round" });
    pen.beginPath();
    for (let i = first; i < last; i++) {
      if (ys[i] !== null) pen[i > first && ys[i - 1] !== null ? "lineTo" : "moveTo"](x(xs[i]), y(ys[i]));
    }
    pen.stroke();
  }
  return { pen, x, y, dot, line };
}
