// The tables beside the map.
"use strict";

const CHANGES = { rejected: "replaced", excluded: "replaced", crowded: "gave way", placed: "by hand", improved: "improved", added: "added", retyped: "other type", rephased: "other phase" };

function showScores(body, scores) {
  body.replaceChildren(...scores.map((score) => {
    const row = element("tr", {},
      element("th", { scope: "row" }, score.title),
      element("td", {}, score.text),
      element("td", {}, score.reference),
      element("td", { className: score.verdict }, score.change));
    Object.assign(row.dataset, { measure: score.name, value: score.value });
    return row;
  }));
}

// Gives the names of the stations at fault.
function showBreaches(breaches) {
  const reasons = breaches.map((breach) => breach.reason);
  if (byId("breaches").textContent !== reasons.join("")) {
    byId("breaches").replaceChildren(...reasons.map((reason) => element("li", {}, reason)));
  }
  return new Set(breaches.flatMap((breach) => breach.stations));
}

function siteButtons({ name, pinned }, on) {
  const button = (text, action, title) => element("button", {
    type: "button", title, ariaLabel: `${text} ${name}`, disabled: pinned, onclick: () => on.edit({ action, station: name }),
  }, text);
  return [button("Reject", "reject", "Find it another site, outside its zone"), button("Remove", "remove", "Do without it")];
}

// An existing station without a type can go back to having none.
function typeChoice({ name, type, own_type: own }, on) {
  if (!about.types.length) return [];
  const types = own === "" ? ["", ...about.types] : about.types;
  const choice = element("select", {
    className: "type", ariaLabel: `Type of ${name}`,
    onchange: async () => {
      await on.edit({ action: "retype", station: name, type: choice.value });
      choice.value = type;
    },
  }, ...types.map((one) => element("option", { value: one, selected: one === type }, one || "as it stands")));
  return [choice];
}

const placeText = ({ x, y }) => [x, y].map((value) => Number(value.toPrecision(8))).join(", ");

// An edit that is taken replaces the row. If the row is still there afterwards, its control goes back to what it was.
function stationRow(station, on) {
  const { name, pinned } = station;
  const place = element("input", {
    className: "place", ariaLabel: `x, y of ${name}`, disabled: pinned,
    defaultValue: placeText(station),
    onchange: async () => {
      const sent = (place.dataset.sent = place.value);
      await on.typed(place.dataset.station, sent);
      if (place.value === sent) place.value = place.dataset.sent = place.defaultValue;
    },
  });
  place.dataset.station = name;
  const pin = element("input", {
    type: "checkbox", checked: pinned, ariaLabel: `Pin ${name}`,
    onchange: async () => {
      await on.edit({ action: pin.checked ? "pin" : "unpin", station: name });
      pin.checked = pinned;
    },
  });
  const choose = element("button", { type: "button", className: "name", ariaLabel: `Show ${name}`, onclick: () => on.choose(name) }, name);
  const state = CHANGES[station.change] ?? (station.existing ? "existing" : "");
  const remark = [station.phase ? `phase ${station.phase}` : "", state].filter(Boolean).join(", ");
  return element("tr", {},
    element("th", { scope: "row" }, choose, element("small", {}, remark)),
    element("td", {}, place, ...typeChoice(station, on)), element("td", {}, pin), element("td", {}, ...siteButtons(station, on)));
}

function followNameInTable(former, name) {
  for (const place of byId("stations").querySelectorAll(".place")) {
    if (place.dataset.station === former) place.dataset.station = name;
  }
}

// Taking a field out of the page would send its half-typed text, so the rest of its row is renewed around it.
function renewAround(place, station, on) {
  const row = place.closest("tr");
  const renewed = stationRow(station, on);
  const { ariaLabel, defaultValue } = renewed.querySelector(".place");
  Object.assign(place, { ariaLabel, defaultValue });
  [...renewed.cells].forEach((cell, number) => {
    if (!row.cells[number].contains(place)) row.cells[number].replaceWith(cell);
  });
  place.nextSibling?.replaceWith(...typeChoice(station, on));
  row.dataset.shows = JSON.stringify(station);
}

// Only the rows that have changed are replaced, and never the field that is being typed in. The focus keeps its place.
function showStationTable(stations, { chosen, broken }, on) {
  const body = byId("stations").tBodies[0];
  const focused = body.contains(document.activeElement) ? document.activeElement : null;
  const typedIn = focused?.matches(".place") && focused.value !== (focused.dataset.sent ?? focused.defaultValue);
  const busyStation = typedIn && stations.find((station) => station.name === focused.dataset.station);
  if (busyStation) renewAround(focused, busyStation, on);
  const shown = new Set(stations.map((station) => JSON.stringify(station)));
  for (const row of [...body.rows].filter((row) => !shown.has(row.dataset.shows))) row.remove();
  stations.forEach((station, number) => {
    if (body.rows[number]?.dataset.shows !== JSON.stringify(station)) {
      body.insertBefore(stationRow(station, on), body.rows[number] ?? null).dataset.shows = JSON.stringify(station);
    }
    body.rows[number].classList.toggle("chosen", station.name === chosen);
    body.rows[number].classList.toggle("broken", broken.has(station.name));
  });
  while (body.rows.length > stations.length) body.deleteRow(-1);
  if (!focused || focused.isConnected) return;
  const again = [...body.querySelectorAll("[aria-label]")].find((control) => control.ariaLabel === focused.ariaLabel);
  (again ?? body.querySelector("button")).focus();
}

function showChosen(station, room, on) {
  byId("chosen").hidden = !station;
  if (!station) return;
  const { name, pinned } = station;
  byId("chosen-name").textContent = name;
  const pin = element("button", { type: "button", onclick: () => on.edit({ action: pinned ? "unpin" : "pin", station: name }) }, pinned ? "Unpin" : "Pin as built");
  byId("chosen-actions").replaceChildren(pin, ...siteButtons(station, on));
  if (station.by_hand && !pinned) {
    const release = () => on.edit({ action: "release", station: name });
    byId("chosen-actions").append(element("button", { type: "button", onclick: release }, "Let Improve move it"));
  }
  byId("zone-text").textContent = room?.text ?? "";
  byId("reserves").replaceChildren(...(room?.reserves ?? []).map((reserve, rank) => {
    const move = () => on.edit({ action: "move", station: name, places: [reserve.table], in_table: true });
    const button = element("button", { type: "button", ariaLabel: `Move to reserve ${rank + 1}`, onclick: move }, "Move there");
    return element("li", {}, `Reserve, ${reserve.text}`, button);
  }));
}

function showClosed(sites, on) {
  const list = byId("closed-stations");
  const names = JSON.stringify(sites.map((site) => site.name));
  byId("closed").hidden = !sites.length;
  if (list.dataset.shows === names) return;
  list.dataset.shows = names;
  list.replaceChildren(...sites.map((site) => {
    const reopen = element("button", { type: "button", ariaLabel: `Reopen ${site.name}`, onclick: () => on.open(site) }, "Reopen");
    return element("li", {}, element("span", {}, site.name), reopen);
  }));
}

function showJob(job) {
  byId("job").hidden = !job;
  if (!job) return;
  byId("stage-name").textContent = `${job.stage}…`;
  if (job.total) Object.assign(byId("progress"), { max: job.total, value: job.done });
  else byId("progress").removeAttribute("value");
}

function showLegend(layer) {
  byId("legend").hidden = !layer;
  if (!layer) return;
  byId("legend-title").textContent = layer.title;
  byId("legend-end").textContent = layer.end;
  byId("ramp").style.background = `linear-gradient(to right, ${layer.colours.join(", ")})`;
}

function showSaved(names) {
  const links = names.map((name, number) => element("a", { href: address(`saved/${number}`), target: "_blank" }, name));
  byId("saved").replaceChildren(...(links.length ? ["Saved reports: ", ...links] : []));
}
