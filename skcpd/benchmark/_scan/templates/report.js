// The table: sorting, filtering and opening a series. Names only ever pass through
// textContent and setAttribute, so they stay text.
"use strict";

const byId = (id) => document.getElementById(id);
const table = byId("series");
const body = table.tBodies[0];
const rowsAtOnce = Number(table.dataset.rowsAtOnce);
const collator = new Intl.Collator(undefined, { numeric: true });
const entries = Array.from(body.rows, (row, place) => ({
  row,
  place,
  name: row.cells[1].textContent,
  events: row.dataset.events.split(" "),
  detail: null,
}));
const entryOfRow = new Map(entries.map((entry) => [entry.row, entry]));
let details = null; // parsed at the first click
let chosenEvent = null;
let limit = rowsAtOnce;

function add(parent, tag, className = "", text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.className = className;
  child.textContent = text;
  return child;
}

// Shows the first rows that pass the filters, and returns them.
function refresh() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const status = byId("status").value;
  const matching = entries.filter(
    (entry) =>
      (!status || entry.row.dataset.status === status) &&
      (chosenEvent === null || entry.events.includes(chosenEvent)) &&
      words.every((word) => entry.name.toLowerCase().includes(word)),
  );
  const shown = new Set(matching.slice(0, limit));
  for (const entry of entries) {
    entry.row.hidden = !shown.has(entry);
    if (entry.row.hidden && entry.detail) toggle(entry);
  }
  const count = (n) => n.toLocaleString("en");
  const rest = matching.length - shown.size;
  byId("shown").textContent =
    `${count(matching.length)} of ${count(entries.length)} series` +
    (rest ? `; the first ${count(shown.size)} are shown` : "");
  byId("more").hidden = !rest;
  return [...shown];
}

function filter() {
  limit = rowsAtOnce;
  refresh();
}

function sortBy(heading) {
  const reversed = { ascending: "descending", descending: "ascending" };
  const order = reversed[heading.getAttribute("aria-sort")] ?? heading.firstChild.dataset.first;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", order);
  const sign = order === "ascending" ? 1 : -1;
  const isNumeric = "key" in entries[0].row.cells[heading.cellIndex].dataset;
  for (const entry of entries) {
    const cell = entry.row.cells[heading.cellIndex];
    entry.key = isNumeric ? cell.dataset.key : cell.textContent;
  }
  const compare = isNumeric ? (a, b) => Number(a) - Number(b) : collator.compare;
  // Empty cells come last in both directions, and ties keep their rank.
  entries.sort((a, b) => !a.key - !b.key || sign * compare(a.key, b.key) || a.place - b.place);
  body.replaceChildren();
  for (const entry of entries) {
    body.append(entry.row);
    if (entry.detail) body.append(entry.detail);
  }
  filter();
}

function toggle(entry) {
  const opens = !entry.detail;
  entry.row.classList.toggle("open", opens);
  entry.row.querySelector("button").setAttribute("aria-expanded", opens);
  if (!opens) {
    entry.detail.remove();
    entry.detail = null;
    return;
  }
  details ??= JSON.parse(byId("details").textContent);
  const { plot, sentences, warnings } = details[entry.place];
  entry.detail = document.createElement("tr");
  entry.detail.className = "detail";
  entry.row.after(entry.detail);
  const cell = add(entry.detail, "td");
  cell.colSpan = entry.row.cells.length;
  if (plot) {
    drawPlot(add(cell, "div", "plot"), plot, entry.name);
  } else if (entry.row.dataset.status === "failed") {
    add(cell, "p", "note", "The series could not be fitted, so it has no plot.");
  } else {
    add(cell, "p", "note", byId("limit").textContent);
  }
  for (const sentence of sentences) add(cell, "p", "", sentence);
  for (const warning of warnings) add(cell, "p", "warning", `Warning: ${warning}`);
}

table.tHead.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button) sortBy(button.parentNode);
});

body.addEventListener("click", (event) => {
  const entry = entryOfRow.get(event.target.closest("tr"));
  // A click that ends the selection of some text is meant for copying it.
  if (entry && (event.target.closest("button") || getSelection().isCollapsed)) toggle(entry);
});

body.addEventListener("keydown", (event) => {
  const entry = entryOfRow.get(event.target.closest("tr"));
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "Escape" && entry?.detail) toggle(entry);
  if (!entry || !step) return;
  event.preventDefault();
  const shown = entries.filter((each) => !each.row.hidden);
  shown[shown.indexOf(entry) + step]?.row.querySelector("button").focus();
});

byId("events")?.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (!button) return;
  chosenEvent = chosenEvent === button.value ? null : button.value;
  for (const each of event.currentTarget.querySelectorAll("button")) {
    each.setAttribute("aria-pressed", each.value === chosenEvent);
  }
  filter();
});

byId("more").addEventListener("click", () => {
  const firstNew = limit;
  limit += rowsAtOnce;
  refresh()[firstNew].row.querySelector("button").focus();
});

addEventListener("resize", () => {
  for (const entry of entries) {
    const box = entry.detail?.querySelector(".plot");
    if (box) drawPlot(box, details[entry.place].plot, entry.name);
  }
});

byId("search").addEventListener("input", filter);
byId("status").addEventListener("change", filter);
document.body.classList.add("ready");
refresh();
