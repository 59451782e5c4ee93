// The server holds the network. This sends it edits, and shows what it answers.
"use strict";

const POLL_MS = { working: 200, idle: 1500 };
let about, state, networkMap, chosen, tool;
let corners = [];
let edits = Promise.resolve();
let unanswered = 0;

const on = {
  edit,
  choose(name) {
    chosen = name === chosen ? null : name;
    showNetwork();
    refreshRoom();
    if (chosen) networkMap.reveal(chosen);
  },
  drag: oneAtATime(async (name, place) => {
    const order = { action: "move", station: name, places: [place] };
    const figures = await ask("preview", { order }).catch((error) => ({ breaches: [{ stations: [name], reason: error.message }] }));
    if (networkMap.moving) showFigures(figures);
  }),
  drop: (name, place) => edit({ action: "move", station: name, places: [place] }),
  typed: (name, text) => editTyped({ action: "move", station: name }, text),
  click(place) {
    if (tool === "add") {
      edit({ action: "add", places: [place], type: byId("add-type").value });
      useTool(null);
    } else if (tool === "exclude") {
      corners.push(place);
      networkMap.showSketch(corners);
    }
  },
};

// Edits are sent one after another, each on the version that the last one left.
function edit(order) {
  unanswered += 1;
  document.body.ariaBusy = true;
  edits = edits.then(async () => {
    try {
      show(await ask("edit", { order: { ...order, version: state.version } }));
    } catch (error) {
      show(await ask("state").catch(() => state));
      tell(error.message, true);
    }
    unanswered -= 1;
    document.body.ariaBusy = Boolean(unanswered || state.job);
  });
}

function editTyped(order, text) {
  try {
    edit({ ...order, places: typedPlaces(text), in_table: true });
    return true;
  } catch (error) {
    tell(error.message, true);
    return false;
  }
}

function showFigures({ scores, breaches }) {
  if (scores) showScores(byId("scores"), scores);
  const broken = showBreaches(breaches);
  networkMap.showBroken(broken);
  return broken;
}

function showNetwork() {
  networkMap.showStations(state, chosen);
  showStationTable(state.stations, { chosen, broken: showFigures(state) }, on);
}

function show(latest) {
  const before = state;
  state = latest;
  document.body.ariaBusy = Boolean(unanswered || state.job);
  showNetwork();
  showJob(state.job);
  showSaved(state.saved);
  tell(state.message, state.failed);
  byId("undo").disabled = !state.undo;
  byId("redo").disabled = !state.redo;
  if (state.layout !== before?.layout) byId("layout").value = state.layout;
  if (state.saved.length !== before?.saved.length) byId("name").value = `${about.folder}-revision-${state.saved.length + 1}`;
  if (state.version !== before?.version) {
    refreshLayer();
    refreshRoom();
    refreshPlanning();
  }
}

const refreshLayer = oneAtATime(async () => {
  const kind = byId("layer").value;
  const layer = kind ? await ask(`layers/${kind}`) : null;
  networkMap.showLayer(layer);
  showLegend(layer);
});

const refreshRoom = oneAtATime(async () => {
  const station = state.stations.find((one) => one.name === chosen);
  networkMap.showRoom(null);
  showChosen(station, null, on);
  if (!station || station.pinned || station.existing) return;
  const room = await ask("room", { query: { station: station.name } });
  networkMap.showRoom(room);
  showChosen(station, room, on);
});

const refreshPlanning = oneAtATime(async () => {
  byId("planning-scores").replaceChildren();
  if (byId("planning").open) showScores(byId("planning-scores"), await ask("planning"));
});

// Follows long work, and the edits of other tabs.
let lastPoll = 0;
const poll = oneAtATime(async () => {
  if (unanswered || networkMap.moving || (!state.job && Date.now() - lastPoll < POLL_MS.idle)) return;
  lastPoll = Date.now();
  const asked = state;
  const status = await ask("status");
  const changed = status.version !== asked.version || Boolean(status.job) !== Boolean(asked.job);
  const latest = changed ? await ask("state") : null;
  if (state !== asked || unanswered) return;
  if (latest) show(latest);
  else showJob(status.job);
});

function useTool(name) {
  tool = name === tool ? null : name;
  corners = [];
  networkMap.showSketch(corners);
  for (const [button, form] of [["add", "adding"], ["exclude", "excluding"]]) {
    byId(button).ariaPressed = tool === button;
    byId(form).hidden = tool !== button;
    byId(form).reset();
  }
  byId("crosshair").hidden = !tool;
  byId("map").classList.toggle("drawing", Boolean(tool));
  if (tool) byId("map").focus();
}

function onSubmit(form, act) {
  byId(form).addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}

function connectControls() {
  for (const action of ["undo", "redo", "improve"]) byId(action).onclick = () => edit({ action });
  for (const name of ["add", "exclude"]) byId(name).onclick = () => useTool(name);
  for (const button of document.querySelectorAll(".leave")) button.onclick = () => useTool(null);
  byId("add-best").onclick = () => {
    edit({ action: "add-best", type: byId("add-type").value });
    useTool(null);
  };
  byId("pick").onclick = () => edit({ action: "pick", layout: Number(byId("layout").value) });
  byId("cancel").onclick = () => ask("cancel", { order: {} }).catch((error) => tell(error.message, true));
  byId("layer").onchange = refreshLayer;
  byId("streets").onchange = () => networkMap.showStreets(byId("streets").checked);
  byId("planning").ontoggle = refreshPlanning;
  onSubmit("adding", () => {
    if (editTyped({ action: "add", type: byId("add-type").value }, byId("add-place").value)) useTool(null);
  });
  onSubmit("saving", () => edit({ action: "save", name: byId("name").value }));
  onSubmit("excluding", () => {
    if (byId("corners").value.trim()) {
      if (!editTyped({ action: "exclude" }, byId("corners").value)) return;
    } else if (corners.length < 3) {
      tell("An area needs three corners or more.", true);
      return;
    } else {
      edit({ action: "exclude", places: corners });
    }
    useTool(null);
  });
  document.addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    if (key === "escape") useTool(null);
    if (key === "enter" && event.target === byId("map")) on.click(networkMap.centre);
    const typing = event.target.type === "text" && event.target.value !== event.target.defaultValue;
    if ((event.ctrlKey || event.metaKey) && "zy".includes(key) && !typing) {
      event.preventDefault();
      edit({ action: key === "y" || event.shiftKey ? "redo" : "undo" });
    }
  });
}

async function start() {
  about = await ask("about");
  document.title = byId("title").textContent = about.title;
  byId("basis").textContent = about.basis;
  byId("streets-choice").hidden = !about.streets;
  byId("streets").checked = false;
  for (const heading of document.querySelectorAll(".reference")) heading.textContent = about.reference;
  byId("layout").append(...about.networks.map((text, row) => element("option", { value: row + 1 }, text)));
  const colours = ["Red", "Green", "Pink", "Orange"];
  byId("type-colours").textContent = about.types.map((type, number) => `${colours[number % 4]}: ${type}.`).join(" ");
  byId("add-type").hidden = !about.types.length;
  byId("add-type").append(...about.types.map((type) => element("option", { value: type, defaultSelected: type === about.usual_type }, type)));
  byId("downloads").append(...about.formats.map((format) => {
    const text = format === "geojson" ? "GeoJSON" : format.toUpperCase();
    return element("a", { href: address("download", { format }), download: `network.${format}` }, text);
  }));
  networkMap = new NetworkMap(about, on);
  show(await ask("state"));
  connectControls();
  setInterval(poll, POLL_MS.working);
}

start().catch((error) => tell(error.message, true));
