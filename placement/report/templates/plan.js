"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const points = all("#front circle");
const lines = all("#parallel [data-layout]");
const numbers = data.networks.map((_, row) => row + 1);
let chosen = data.featured;
let allowed = numbers;
const details = one("#details");
const featured = [...details.childNodes];

function shape(parent, name, attributes) {
  const element = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return parent.appendChild(element);
}

// Of Matplotlib's markers: the corners, the turn of the first from north, and their reach.
const MARKERS = { "^": [3, 0, 1.5], o: [16, 0, 1], D: [4, 0, 1.3], v: [3, 0.5, 1.5], p: [5, 0, 1.2], h: [6, 0, 1.1] };

function corners(x, y, r, marker) {
  const [count, turn, reach] = MARKERS[marker];
  const angles = Array.from({ length: count }, (_, corner) => 2 * Math.PI * (corner / count + turn));
  return angles.map((angle) => `${x + reach * r * Math.sin(angle)},${y - reach * r * Math.cos(angle)}`).join(" ");
}

function drawStations(svg, layout, zoom) {
  const group = svg.querySelector(".stations");
  const members = data.networks[layout - 1];
  const r = zoom * Math.min(4.2, Math.max(1.5, 27 / Math.sqrt(members.length)));
  const c = Math.min(r, zoom * Math.max(1, 19 / Math.sqrt(data.standing.length)));
  const used = new Set(members.map((station) => String(data.places[station])));
  group.replaceChildren();
  data.standing.forEach(([x, y], row) => {
    if (used.has(String([x, y]))) return;
    const cross = shape(group, "path", { d: `M${x - c} ${y - c}l${2 * c} ${2 * c}m0 ${-2 * c}l${-2 * c} ${2 * c}`, "stroke-width": c / 2.5 });
    shape(cross, "title", {}).textContent = `${data.standingNames[row] ?? "A station"}, closed`;
  });
  for (const station of members) {
    const [x, y] = data.places[station];
    const type = data.types?.[station];
    let mark;
    if (type) mark = shape(group, "polygon", { points: corners(x, y, r, type.marker), fill: type.color });
    else if (data.existing[station]) mark = shape(group, "rect", { x: x - r, y: y - r, width: 2 * r, height: 2 * r });
    else mark = shape(group, "circle", { cx: x, cy: y, r });
    shape(mark, "title", {}).textContent = data.names[station] + (type ? `, ${type.name}` : "");
  }
}

function summary(layout) {
  const kept = new Set(data.networks[layout - 1].filter((station) => data.existing[station]).map((station) => data.names[station]));
  const closed = data.standingNames.filter((name) => !kept.has(name));
  return data.summaries[layout] + (closed.length ? ` It closes ${closed.join(", ")}.` : "");
}

// The details are always those of the chosen network. One that was not examined gets a summary.
function showDetails(layout) {
  if (Number(details.dataset.layout) === layout) return;
  details.dataset.layout = layout;
  const template = one(`template[data-layout="${layout}"]`) ?? one("#unexamined");
  details.replaceChildren(...(layout === data.featured ? featured : [template.content.cloneNode(true)]));
  details.querySelectorAll(".number").forEach((span) => (span.textContent = layout));
  details.querySelectorAll(".summary").forEach((paragraph) => (paragraph.textContent = summary(layout)));
  details.querySelectorAll(".own-map").forEach((svg) => drawStations(svg, layout, 1));
}

function show(layout) {
  chosen = layout;
  const point = points[layout - 1];
  const hasErrors = Boolean(one(`#error-${layout}`));
  one("#layout").value = layout;
  one("#star").setAttribute("transform", `translate(${point.getAttribute("cx")} ${point.getAttribute("cy")})`);
  one("#chosen-line")?.setAttribute("points", lines[layout - 1].getAttribute("points"));
  one("#show-error").disabled = !hasErrors;
  one("#map use").setAttribute("href", hasErrors && one("#show-error").checked ? `#error-${layout}` : "#terrain");
  one("#map").setAttribute("aria-label", `Map of network ${layout}`);
  drawStations(one("#map"), layout, 1);
  showDetails(layout);
  all(".value").forEach((cell, column) => (cell.textContent = data.texts[layout - 1][column]));
  all(".card").forEach((card) => card.setAttribute("aria-pressed", Number(card.dataset.layout) === layout));
  let status = `Network ${layout}${layout === data.recommended ? " (recommended)" : ""} is chosen.`;
  if (!allowed.length) status = `No network keeps these limits. Loosen one; network ${layout} is still shown.`;
  else if (allowed.length < numbers.length) {
    status += ` ${allowed.length} of ${numbers.length} keep your limits${allowed.includes(layout) ? "" : ", but not this one"}.`;
  }
  one("#status").textContent = status;
}

const limits = () => all(".limit").map((input) => input.valueAsNumber);

// A network also keeps a limit that equals its figure as the page shows it.
function applyLimits() {
  const given = limits();
  const keeps = (layout) =>
    data.values[layout - 1].every((value, m) => !((value - given[m]) * data.signs[m] > 0) || data.rounded[layout - 1][m] === given[m]);
  allowed = numbers.filter(keeps);
  for (const mark of [...points, ...lines]) mark.classList.toggle("out", !keeps(Number(mark.dataset.layout)));
}

// The same rule as Plan.choose in Python.
function rank() {
  applyLimits();
  const weights = all(".weight").map((input) => input.valueAsNumber);
  const usual = data.scaled[data.recommended - 1];
  const limitsSize = limits().some((limit, m) => data.sizes[m] && !Number.isNaN(limit));
  const weighsSize = weights.some((weight, m) => data.sizes[m] && weight);
  const onFront = allowed.filter((layout) => layout <= data.front);
  const among = limitsSize || weighsSize || !onFront.length ? allowed : onFront;
  const score = (layout) => {
    const row = data.scaled[layout - 1];
    if (weights.some(Boolean)) return row.reduce((sum, value, m) => sum + weights[m] * value, 0);
    if (limitsSize) return data.ranks[layout - 1];
    return layout === data.recommended ? -1 : row.reduce((sum, value, m) => sum + (value - usual[m]) ** 2, 0);
  };
  show(among.length ? among.reduce((best, layout) => (score(layout) < score(best) ? layout : best)) : chosen);
}

// After Back or a reload, the browser puts back what was entered, and tells the script nothing of it.
function followControls() {
  applyLimits();
  show(Number(one("#layout").value));
}

function download(suffix, type, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = `network-${chosen}.${suffix}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

// The nearest point answers a click, so that a finger need not hit it.
one("#front").addEventListener("click", (event) => {
  const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(event.currentTarget.getScreenCTM().inverse());
  const gaps = points.map((point) => Math.hypot(point.cx.baseVal.value - at.x, point.cy.baseVal.value - at.y));
  if (Math.min(...gaps) < 25) show(gaps.indexOf(Math.min(...gaps)) + 1);
});
one("#front").addEventListener("keydown", (event) => {
  const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const ahead = allowed.filter((layout) => (layout - chosen) * step > 0);
  if (ahead.length) show(ahead.at(step > 0 ? 0 : -1));
});
for (const line of lines) line.addEventListener("click", () => show(Number(line.dataset.layout)));
for (const card of all(".card")) {
  drawStations(card.querySelector("svg"), Number(card.dataset.layout), 1.6);
  card.addEventListener("click", () => {
    show(Number(card.dataset.layout));
    one("#explore").scrollIntoView();
    one("#layout").focus({ preventScroll: true });
  });
}
one("#layout").addEventListener("change", (event) => show(Number(event.target.value)));
one("#show-error").addEventListener("change", () => show(chosen));
one("#priorities").addEventListener("input", rank);
one("#priorities").addEventListener("reset", () => setTimeout(rank));
one("#priorities").addEventListener("submit", (event) => event.preventDefault());
one("#download-csv").addEventListener("click", () => {
  const rows = data.networks[chosen - 1].map((station) => `${chosen},${data.rows[station]}`);
  download("csv", "text/csv", `layout,${data.header}${rows.join("")}`);
});
one("#download-geojson")?.addEventListener("click", () => {
  const features = data.networks[chosen - 1].map((station) => data.features[station]);
  download("geojson", "application/geo+json", JSON.stringify({ type: "FeatureCollection", features }, null, 1));
});
window.addEventListener("pageshow", () => setTimeout(followControls));
followControls();
