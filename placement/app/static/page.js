// The server holds the network. This sends it edits, and shows what it answers.
"use strict";

let about, edits, networkMap, chosen, tool;
let corners = [];

const edit = (order) => edits.add(order);

const on = {
  edit,
  choose(name) {
    chosen = name === chosen ? null : name;
    showNetwork();
    refreshRoom({ reveal: true });
    if (chosen) networkMap.reveal(chosen);
  },
  show,
  idle: () => !networkMap.moving,
  renamed(former, name) {
    if (chosen === former) chosen = name;
    networkMap.rename(former, name);
    followNameInTable(former, name);
  },
  open: (site) => edit({ action: "add", places: [site.table], in_table: true, type: byId("add-type").value }),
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

// Gives the promise of the edit, or nothing if the text is no place.
function editTyped(order, text) {
  try {
    return edit({ ...order, places: typedPlaces(text), in_table: true });
  } catch (error) {
    edits.forgetOldFailures();
    edits.fail(error.message);
    return null;
  }
}

function showFigures({ scores, breaches }) {
  if (scores) showScores(byId("scores"), scores);
  const broken = showBreaches(breaches);
  networkMap.showBroken(broken);
  return broken;
}

function showNetwork() {
  const { state } = edits;
  const taken = new Set(state.stations.map((station) => station.name));
  networkMap.showStations(state, chosen, (name) => edits.isMoving(name));
  showStationTable(state.stations, { chosen, broken: showFigures(state) }, on);
  showClosed(about.sites.filter((site) => site.existing && !taken.has(site.name)), on);
}

function show(before) {
  const { state } = edits;
  showNetwork();
  showJob(state.job);
  showSaved(state.saved);
  byId("undo").disabled = !state.undo && !edits.busy;
  byId("redo").disabled = !state.redo && !edits.busy;
  if (state.layout !== before?.layout) byId("layout").value = state.layout;
  if (!before || state.saved.length !== before.saved.length) byId("name").value = state.free_name;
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

const refreshRoom = oneAtATime(async ({ reveal } = {}) => {
  const station = edits.state.stations.find((one) => one.name === chosen);
  const showWith = (room) => {
    networkMap.showRoom(room);
    showChosen(station, room, on);
    if (reveal && station) byId("chosen").scrollIntoView({ block: "nearest" });
  };
  showWith(null);
  if (station && !station.pinned && !station.existing) showWith(await ask("room", { query: { station: station.name } }));
});

const refreshPlanning = oneAtATime(async () => {
  byId("planning-scores").replaceChildren();
  if (byId("planning").open) showScores(byId("planning-scores"), await ask("planning"));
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

// The file holds every edit that was made before the click.
async function download(event) {
  if (!edits.busy) return;
  event.preventDefault();
  await edits.settled();
  event.target.click();
}

// After the first click of two, the button under the pointer may be that of another station.
function ignoreSecondClick(event) {
  if (event.detail < 2 || !event.target.matches("button:not(#undo, #redo)")) return;
  event.preventDefault();
  event.stopPropagation();
}

function connectControls() {
  document.addEventListener("click", ignoreSecondClick, { capture: true });
  window.addEventListener("beforeunload", (event) => edits.waiting.length && event.preventDefault());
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
      const action = key === "y" || event.shiftKey ? "redo" : "undo";
      if (action === "undo" && corners.pop()) networkMap.showSketch(corners);
      else edit({ action });
    }
  });
}

async function start() {
  about = await ask("about");
  document.title = byId("title").textContent = about.title;
  byId("basis").textContent = about.basis;
  byId("streets-choice").hidden = !about.streets;
  byId("streets").checked = false;
  if (!about.has_links) for (const id of ["links-choice", "links-key"]) byId(id).remove();
  for (const heading of document.querySelectorAll(".reference")) heading.textContent = about.reference;
  byId("layout").append(...about.networks.map((text, row) => element("option", { value: row + 1 }, text)));
  const colours = ["Red", "Green", "Pink", "Orange"];
  byId("type-colours").textContent = about.types.map((type, number) => `${colours[number % 4]}: ${type}.`).join(" ");
  byId("add-type").hidden = !about.types.length;
  byId("add-type").append(...about.types.map((type) => element("option", { value: type, defaultSelected: type === about.usual_type }, type)));
  byId("downloads").append(...about.formats.map((format) => {
    const text = format === "geojson" ? "GeoJSON" : format.toUpperCase();
    return element("a", { href: address("download", { format }), download: `network.${format}`, onclick: download }, text);
  }));
  networkMap = new NetworkMap(about, on);
  edits = new Edits(on);
  edits.take(await ask("state"));
  connectControls();
  edits.watch();
}

start().catch((error) => tell(error.message, true));
