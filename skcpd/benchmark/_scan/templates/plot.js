// The full plot of one series, as SVG. Its numbers come as the 16-bit codes of _curves.py.

const GAP = 65535;
const DAY = 86400;
const YEAR = 365.25 * DAY;
const MARGIN = { top: 8, right: 14, bottom: 24 }; // pixels, like the next three
const LETTER_WIDTH = 7;
const X_TICK_SPACING = 100;
const Y_TICK_SPACING = 50;

function addSvg(parent, tag, attributes, text = "") {
  const child = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return child;
}

// Each number's place between the lowest and the highest, from 0 to 1; NaN for a gap.
function sharesOf([, , text]) {
  const bytes = atob(text);
  return Array.from({ length: bytes.length / 2 }, (_, i) => {
    const code = bytes.charCodeAt(2 * i) + 256 * bytes.charCodeAt(2 * i + 1);
    return code === GAP ? NaN : code / (GAP - 1);
  });
}

// The least of 1, 2, 5, 10, 20 and so on, or of their tenths, that is at least `least`.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((each) => each * power).find((step) => step >= least);
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  const length = Math.max(Math.floor(high / step) - first + 1, 0);
  return Array.from({ length }, (_, i) => (first + i) * step + 0);
}

// The ticks of an axis are pairs of a value and its label, at most about `most` of them.
function numberTicks(low, high, most, useGrouping = true) {
  return multiples(low, high, roundStep((high - low) / most)).map((value) => {
    const isPlain = !value || (Math.abs(value) >= 1e-5 && Math.abs(value) < 1e10);
    const notation = isPlain ? "standard" : "scientific";
    return [value, value.toLocaleString("en", { maximumSignificantDigits: 12, notation, useGrouping })];
  });
}

function dateTicks(low, high, most) {
  const least = (high - low) / most;
  const label = (seconds, start, stop) =>
    [seconds, new Date(seconds * 1000).toISOString().slice(start, stop).replace("T", " ")];
  const seconds = [1, 5, 15, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, 12 * 3600];
  const step = [...seconds, DAY, 2 * DAY, 7 * DAY, 14 * DAY].find((each) => each >= least);
  if (step) {
    const [start, stop] = step < 60 ? [11, 19] : step < DAY ? [5, 16] : [0, 10];
    return multiples(low, high, step).map((each) => label(each, start, stop));
  }
  const months = [1, 2, 3, 6].find((each) => (each * YEAR) / 12 >= least) ??
    12 * roundStep(Math.max(least / YEAR, 1));
  const [first, last] = [low, high].map((each) => new Date(each * 1000).getUTCFullYear());
  return multiples(12 * first, 12 * (last + 1), months)
    .map((month) => new Date(0).setUTCFullYear(Math.floor(month / 12), month % 12) / 1000)
    .filter((each) => low <= each && each <= high)
    .map((each) => label(each, 0, months < 12 ? 7 : 4));
}

function timeTicks(kind, low, high, most) {
  if (kind === "date") return dateTicks(low, high, most);
  if (kind !== "duration") return numberTicks(low, high, most, false);
  const units = [[DAY, "d"], [3600, "h"], [60, "min"]];
  const [size, unit] = units.find(([each]) => high - low > 3 * each) ?? [1, "s"];
  return numberTicks(low / size, high / size, most).map(([at, text]) => [at * size, `${text} ${unit}`]);
}

function linePath(xs, ys) {
  return xs
    .map((x, i) => {
      if (Number.isNaN(ys[i])) return "";
      const point = `${x.toFixed(1)} ${ys[i].toFixed(1)}`;
      return i && !Number.isNaN(ys[i - 1]) ? `L${point}` : `M${point}h0`;
    })
    .join("");
}

function drawPanel(box, plot, panel, label) {
  const width = box.clientWidth;
  const height = plot.panels.length > 1 || width < 500 ? 200 : 280;
  const bottom = height - MARGIN.bottom;
  const [xLow, xHigh] = panel.x;
  const [yLow, yHigh] = panel.y;
  const yTicks = numberTicks(yLow, yHigh, Math.max(bottom / Y_TICK_SPACING, 5));
  const left = 10 + LETTER_WIDTH * Math.max(3, ...yTicks.map(([, text]) => text.length));
  const right = width - MARGIN.right;
  const toX = (share) => left + share * (right - left);
  const toY = (share) => bottom - share * (bottom - MARGIN.top);
  const svg = addSvg(box, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  for (const [value, text] of yTicks) {
    const y = toY((value - yLow) / (yHigh - yLow));
    addSvg(svg, "path", { class: "grid", d: `M${left} ${y}H${right}` });
    addSvg(svg, "text", { x: left - 6, y: y + 4, "text-anchor": "end" }, text);
  }
  const mostTicks = Math.max((right - left) / X_TICK_SPACING, 3.5);
  for (const [value, text] of timeTicks(plot.kind, xLow, xHigh, mostTicks)) {
    const x = toX((value - xLow) / (xHigh - xLow));
    const half = (LETTER_WIDTH * text.length) / 2;
    addSvg(svg, "path", { class: "grid", d: `M${x} ${MARGIN.top}V${bottom + 4}` });
    addSvg(svg, "text", { x: Math.min(x, width - half), y: height - 6, "text-anchor": "middle" }, text);
  }
  const xs = sharesOf(panel.x).map(toX);
  const ys = sharesOf(panel.y).map(toY);
  addSvg(svg, "path", { class: "values", d: linePath(xs, ys.slice(0, xs.length)) });
  addSvg(svg, "path", { class: "signal", d: linePath(xs, ys.slice(xs.length)) });
  for (const [share, isReported] of plot.marks) {
    const d = `M${toX(share)} ${MARGIN.top}V${bottom}`;
    addSvg(svg, "path", { class: isReported ? "reported" : "omitted", d });
  }
}

function drawPlot(box, plot, name) {
  box.replaceChildren();
  for (const panel of plot.panels) {
    if (plot.columns > 1) add(box, "p", "note", panel.name);
    drawPanel(box, plot, panel, `The values of ${name}, with the fitted signal and the changes`);
  }
  const keys = { values: "values", signal: "fitted signal" };
  if (plot.marks.some(([, isReported]) => isReported)) keys.reported = "change";
  if (plot.marks.some(([, isReported]) => !isReported)) keys.omitted = "change that is left out";
  const legend = add(box, "p", "legend");
  for (const [className, text] of Object.entries(keys)) {
    const key = add(legend, "span");
    const sample = addSvg(key, "svg", { width: 22, height: 10, "aria-hidden": true });
    addSvg(sample, "path", { class: className, d: "M1 5H21" });
    key.append(text);
  }
  if (plot.columns > plot.panels.length) {
    add(legend, "span", "", `${plot.panels.length} of the ${plot.columns} columns are drawn.`);
  }
  if (plot.changes > plot.marks.length) {
    add(legend, "span", "", `${plot.marks.length} of the ${plot.changes} changes are marked.`);
  }
}
