// The map: terrain, layers, stations and drawn areas.
"use strict";

const MOST_NAMED = 60;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const CLOSED = {
  excluded: { color: "#1c2733", weight: 2, fillOpacity: 0.35, className: "excluded" },
  rejected: { color: "#1c2733", weight: 1.5, dashArray: "4 4", fillOpacity: 0.2, className: "rejected" },
};

// A hand that slips by fewer pixels during a click moves neither a station nor the map.
L.Draggable.mergeOptions({ clickTolerance: 10 });

class NetworkMap {
  // `on` has the functions choose(name), drag(name, place), drop(name, place), open(site) and click(place).
  constructor(about, on) {
    this.on = on;
    this.markers = new Map();
    const crs = about.streets ? L.CRS.EPSG3857 : L.CRS.Simple;
    this.map = L.map("map", { crs, zoomSnap: 0.25, minZoom: -2, maxZoom: 22, doubleClickZoom: false });
    this.map.attributionControl.setPrefix("Leaflet");
    this.map.fitBounds(about.bounds, { padding: [12, 12] });
    this.map.on("click", (event) => on.click(pair(event.latlng)));
    this.terrain = L.imageOverlay(address("terrain.png"), about.bounds, { zIndex: 1 }).addTo(this.map);
    this.layer = L.imageOverlay("data:,", about.bounds, { zIndex: 2, opacity: 0.8, className: "cells layer" });
    L.imageOverlay(address("barred.png"), about.bounds, { zIndex: 3 }).addTo(this.map);
    if (about.streets) {
      const attribution = '© <a href="https://www.openstreetmap.org/copyright" target="_blank" rel="noreferrer">OpenStreetMap</a> contributors';
      this.streets = L.tileLayer(about.streets, { maxZoom: 22, maxNativeZoom: 19, attribution });
      L.control.scale({ imperial: false, position: "bottomright" }).addTo(this.map);
    }
    for (const site of about.sites) this.addSite(site);
    this.onlySites = about.only_listed ? about.sites : null;
    if (about.zones.length) {
      L.polyline(about.zones, { color: "#1c2733", weight: 1, opacity: 0.6, className: "border", interactive: false }).addTo(this.map);
    }
    this.types = about.types;
    this.closures = L.layerGroup().addTo(this.map);
    this.gateways = L.layerGroup().addTo(this.map);
    this.room = L.layerGroup().addTo(this.map);
    this.sketch = L.layerGroup().addTo(this.map);
  }

  get centre() {
    return pair(this.map.getCenter());
  }

  showStreets(shown) {
    if (shown) this.streets.addTo(this.map);
    else this.streets.remove();
    this.terrain.setOpacity(shown ? 0.25 : 1);
    this.layer.setOpacity(shown ? 0.55 : 0.8);
  }

  showLayer(layer) {
    if (layer) this.layer.setUrl(layer.image).addTo(this.map);
    else this.layer.remove();
  }

  addSite(site) {
    const look = { radius: 5, color: "#1c2733", weight: 1, className: "site" };
    const open = element("button", { type: "button" }, site.existing ? "Reopen" : "Add a station");
    open.onclick = () => {
      this.map.closePopup();
      this.on.open(site);
    };
    L.circleMarker(site.place, look).bindTooltip(element("span", {}, site.name))
      .bindPopup(element("div", { className: "row" }, site.name, open)).addTo(this.map);
  }

  // A station stays where the user has put it for as long as `isMoving(name)`.
  showStations(state, chosen, isMoving) {
    const names = new Set(state.stations.map((station) => station.name));
    for (const [name, marker] of this.markers) {
      if (!names.has(name)) {
        marker.remove();
        this.markers.delete(name);
      }
    }
    for (const station of state.stations) {
      const marker = this.markers.get(station.name) ?? this.addMarker(station);
      if (marker !== this.moving && !isMoving(station.name)) marker.setLatLng(station.place);
      if (station.pinned) marker.dragging.disable();
      else marker.dragging.enable();
      const classes = marker.getElement().classList;
      classes.toggle("existing", station.existing);
      marker.getElement().title = [station.name, station.type].filter(Boolean).join(", ");
      marker.getElement().dataset.type = station.type ? this.types.indexOf(station.type) % 4 : "";
      classes.toggle("pinned", station.pinned);
      classes.toggle("chosen", station.name === chosen);
    }
    byId("map").classList.toggle("crowded", state.stations.length > MOST_NAMED);
    this.gateways.clearLayers();
    for (const { name, place } of state.gateways) {
      const icon = L.divIcon({ className: "gateway", iconSize: [18, 18], html: element("span", {}, name) });
      L.marker(place, { icon, interactive: false, keyboard: false, zIndexOffset: -1000 }).addTo(this.gateways);
    }
    this.closures.clearLayers();
    for (const closure of state.closures.filter((one) => one.rings.length)) {
      L.polygon(closure.rings, { ...CLOSED[closure.kind], interactive: false }).addTo(this.closures);
    }
  }

  showBroken(names) {
    for (const [name, marker] of this.markers) marker.getElement().classList.toggle("broken", names.has(name));
  }

  rename(former, name) {
    const marker = this.markers.get(former);
    this.markers.delete(former);
    this.markers.set(name, marker);
    marker.stationName = marker.getElement().firstChild.textContent = name;
  }

  addMarker({ name, place }) {
    const icon = L.divIcon({ className: "station", iconSize: [28, 28], html: element("span", {}, name) });
    const marker = L.marker(place, { icon, draggable: true, title: name, autoPan: true }).addTo(this.map);
    marker.stationName = name;
    const drag = () => {
      this.moving = marker;
      this.on.drag(marker.stationName, pair(marker.getLatLng()));
    };
    const drop = () => {
      if (this.moving !== marker) return;
      this.moving = null;
      this.on.drop(marker.stationName, pair(marker.getLatLng()));
    };
    marker.on("drag", drag).on("dragend", drop).on("click", () => this.on.choose(marker.stationName));
    const shown = marker.getElement();
    shown.addEventListener("keydown", (event) => {
      if (event.key === "Enter") this.on.choose(marker.stationName);
      if (!(event.key in ARROWS)) return;
      event.preventDefault();
      event.stopPropagation();
      if (!marker.dragging.enabled()) return;
      marker.setLatLng(this.stepped(marker.getLatLng(), L.point(ARROWS[event.key]), event.shiftKey ? 25 : 5));
      drag();
    });
    shown.addEventListener("keyup", (event) => event.key in ARROWS && drop());
    shown.addEventListener("blur", drop);
    this.markers.set(name, marker);
    return marker;
  }

  // Where only listed sites are on offer, a step leads to the nearest free one in its direction.
  stepped(place, direction, pixels) {
    const start = this.map.project(place);
    if (!this.onlySites) return this.map.unproject(start.add(direction.multiplyBy(pixels)));
    const taken = [...this.markers.values()].map((marker) => marker.getLatLng());
    const ahead = this.onlySites.map((site) => {
      const way = this.map.project(site.place).subtract(start);
      const along = way.x * direction.x + way.y * direction.y;
      return { site, along, detour: (way.x ** 2 + way.y ** 2) / along };
    }).filter(({ site, along }) => along > 0 && !taken.some((other) => other.equals(site.place)));
    return ahead.sort((one, other) => one.detour - other.detour)[0]?.site.place ?? place;
  }

  showRoom(room) {
    this.room.clearLayers();
    if (!room) return;
    if (room.rings.length) {
      L.polygon(room.rings, { color: "#e69f00", weight: 2, fillOpacity: 0.3, className: "zone", interactive: false }).addTo(this.room);
    }
    room.reserves.forEach((reserve, rank) => {
      const icon = L.divIcon({ className: "reserve", iconSize: [20, 20], html: String(rank + 1) });
      L.marker(reserve.place, { icon, interactive: false, keyboard: false }).addTo(this.room);
    });
  }

  showSketch(corners) {
    this.sketch.clearLayers();
    const look = { color: "#0072b2", weight: 2, interactive: false };
    if (corners.length) L.polygon(corners, look).addTo(this.sketch);
    for (const corner of corners) L.circleMarker(corner, { ...look, radius: 4, fillOpacity: 1 }).addTo(this.sketch);
  }

  reveal(name) {
    this.map.panInside(this.markers.get(name).getLatLng(), { padding: [40, 40] });
  }
}

function pair({ lat, lng }) {
  return [lat, lng];
}
