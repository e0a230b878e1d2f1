// The interactive map, in the app and in the exported page. gwcore/report/webmap.py makes its data.
// Users' words reach the page through textContent alone.
"use strict";

function petaDecode(text) {
  return JSON.parse(atob(text));
}

function petaElement(tag, parent, text, className) {
  const element = document.createElement(tag);
  if (text) element.textContent = text;
  if (className) element.className = className;
  if (parent) parent.appendChild(element);
  return element;
}

class PetaMap {
  constructor(map, shapes, onPick) {
    Object.assign(this, { map, shapes, patterns: {}, moved: false, tiles: null });
    // Thousands of SVG paths are slow; a canvas is not.
    this.canvas = shapes.places.length > 3000;
    this.renderer = this.canvas ? L.canvas() : L.svg({ padding: 0.5 });
    this.box = map.getContainer();
    map.setView(shapes.bounds[0], 4).addLayer(this.renderer);
    this.legend = petaElement("div", this.box, "", "peta-legend");
    this.labels = petaElement("div", map.createPane("labels"), "", "peta-labels");
    L.DomEvent.disableClickPropagation(this.legend).disableScrollPropagation(this.legend);
    map.attributionControl.setPrefix(false);
    const listen = (layer, place, i) =>
      layer.bindTooltip(() => this.tooltip(place, i), { sticky: true }).on("click", (e) => onPick(place.id, e));
    const options = { renderer: this.renderer, color: "#5b6a70", smoothFactor: 0.6 };
    this.areas = shapes.places.map((place, i) => {
      if (!place.rings.length) return null;
      const area = L.polygon(place.rings.map((ring) => this.ring(ring)), { ...options, className: "peta-area" });
      return listen(area, place, i);
    });
    // Small cities get a dot as well, for as long as the zoom leaves them too small to see and click.
    this.dots = shapes.places.map((place, i) => {
      if (place.size && shapes.places.length > 600) return null;
      const radius = shapes.places.length > 130 ? 3.5 : 6;
      return listen(L.circleMarker(place.at, { ...options, radius, className: "peta-dot" }), place, i);
    });
    map.on("zoomstart", () => this.labels.replaceChildren());
    map.on("moveend", () => this.annotate());
    map.on("dragstart zoomstart", () => (this.moved ||= !this.fitting));
    new ResizeObserver(() => this.fit()).observe(this.box);
    // The wheel scrolls the page until the map is clicked.
    map.scrollWheelZoom.disable();
    map.on("click", () => map.scrollWheelZoom.enable());
    this.box.addEventListener("mouseleave", () => map.scrollWheelZoom.disable());
  }

  ring(steps) {
    const points = [];
    for (let k = 0, x = 0, y = 0; k < steps.length; k += 2) {
      points.push([(y += steps[k + 1]) / this.shapes.scale, (x += steps[k]) / this.shapes.scale]);
    }
    return points;
  }

  tooltip(place, i) {
    const tip = petaElement("div");
    petaElement("b", tip, place.name);
    petaElement("div", tip, this.marks ? this.marks.text[i] : "");
    return tip;
  }

  // The legend goes below or beside, whichever leaves the region larger.
  fit() {
    const foot = this.map.attributionControl.getContainer().offsetHeight;
    this.box.style.setProperty("--foot", `${foot}px`);
    // In a frame, the map has no size until the page gives it one.
    if (this.moved || Math.min(this.box.clientWidth, this.box.clientHeight) < 2 * foot + 80) return;
    this.map.invalidateSize({ pan: false });
    const [low, high] = this.shapes.bounds.map((corner) => this.map.project(corner, 0));
    const layouts = ["below", "beside"].map((side) => {
      this.legend.className = `peta-legend ${side}`;
      const room = side === "below" ? [0, this.legend.offsetHeight + foot] : [this.legend.offsetWidth, foot];
      const across = (this.box.clientWidth - room[0]) / (high.x - low.x);
      return { side, room, scale: Math.min(across, (this.box.clientHeight - room[1]) / (low.y - high.y)) };
    });
    const best = layouts[Number(layouts[1].scale > layouts[0].scale)];
    this.legend.className = `peta-legend ${best.side}`;
    const wanted = [this.box.clientWidth, this.box.clientHeight, ...best.room].join();
    if (wanted === this.fitted) return;
    [this.fitted, this.fitting] = [wanted, true];
    this.map.fitBounds(this.shapes.bounds, { paddingBottomRight: best.room, animate: false });
    this.fitting = false;
  }

  stripes(colour) {
    if (this.patterns[colour]) return this.patterns[colour];
    const tile = Object.assign(petaElement("canvas"), { width: 6, height: 6 });
    const pen = tile.getContext("2d");
    pen.fillStyle = "#f4f5f6";
    pen.fillRect(0, 0, 6, 6);
    pen.strokeStyle = colour;
    pen.lineWidth = 1.2;
    pen.stroke(new Path2D("M-1 7L7 -1M-1 1L1 -1M5 7L7 5"));
    if (this.canvas) return (this.patterns[colour] = pen.createPattern(tile, "repeat"));
    const id = `stripes-${colour.slice(1)}`;
    const add = (parent, tag, attributes) => {
      const element = parent.appendChild(L.SVG.create(tag));
      Object.entries(attributes).forEach((pair) => element.setAttribute(...pair));
      return element;
    };
    const pattern = add(this.box.querySelector(".leaflet-overlay-pane svg"), "pattern", {
      id, width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)",
    });
    add(pattern, "rect", { width: 6, height: 6, fill: "#f4f5f6" });
    add(pattern, "rect", { width: 1.6, height: 6, fill: colour });
    return (this.patterns[colour] = `url(#${id})`);
  }

  paint(picture, period, focus) {
    this.marks = picture.panels[period];
    this.box.classList.toggle("peta-large", Boolean(picture.large));
    this.legend.replaceChildren();
    petaElement("b", this.legend, picture.legendTitle);
    for (const entry of picture.legend) {
      const line = petaElement("div", this.legend, "", "peta-entry");
      petaElement("i", line, entry.tag, entry.dark ? "light" : "").style.background = entry.striped
        ? "repeating-linear-gradient(135deg, #8d999e 0 1.5px, #f4f5f6 1.5px 6px)"
        : entry.colour;
      petaElement("span", line, entry.label);
    }
    this.map.attributionControl.removeAttribution(this.credit);
    this.credit = petaElement("span", null, picture.credit).innerHTML;
    this.map.attributionControl.addAttribution(this.credit);
    this.baseMap(picture.tiles);
    this.fit();
    // Only now, with the view settled, so that the outlines are projected once.
    this.areas.forEach((area) => area?.addTo(this.map));
    this.annotate();
    const count = this.areas.length;
    this.shapes.places.forEach((place, i) => {
      const [colour, chosen] = [this.marks.colour[i], place.id === focus];
      const style = {
        fillColor: this.marks.striped[i] ? this.stripes(colour) : colour,
        fillOpacity: picture.tiles ? 0.75 : 1,
        color: chosen ? "#000" : this.marks.dark[i] ? "#b9c4c8" : "#5b6a70",
        weight: chosen ? 3 : count > 3000 ? 0.1 : count > 130 ? 0.35 : 0.7,
      };
      for (const layer of [this.areas[i], this.dots[i]]) layer?.setStyle(style);
      if (chosen) this.areas[i]?.bringToFront();
    });
    this.dots.forEach((dot) => dot?._map && dot.bringToFront());
  }

  baseMap(address) {
    if (address && !this.tiles) {
      this.tiles = L.tileLayer(address, { attribution: "© OpenStreetMap contributors" }).addTo(this.map);
    } else if (!address && this.tiles) {
      this.tiles.remove();
      this.tiles = null;
    }
  }

  // Dots for what is too small, and names for what has room, the largest places first.
  annotate() {
    if (!this.marks) return;
    const { map, marks } = this;
    const perDegree = (256 * 2 ** map.getZoom()) / 360;
    const size = this.box.classList.contains("peta-large") ? 13 : 10.5;
    const pen = petaElement("canvas").getContext("2d");
    pen.font = `${size}px ${getComputedStyle(this.box).fontFamily}`;
    const [view, taken] = [map.getBounds(), []];
    this.labels.replaceChildren();
    for (const i of this.shapes.order) {
      const place = this.shapes.places[i];
      const [room, dot] = [place.size * perDegree, this.dots[i]];
      const small = dot && room < 1.8 * dot.getRadius();
      if (dot) small ? dot.addTo(map) : dot.remove();
      if (small || room < 14 || taken.length > 150 || !view.contains(place.at)) continue;
      const at = map.latLngToLayerPoint(place.at);
      const named = marks.tag[i] ? `${place.short} (${marks.tag[i]})` : place.short;
      for (const text of [named, marks.tag[i]]) {
        const half = pen.measureText(text).width / 2 + 2;
        const clash = taken.some(([x, y, w]) => Math.abs(x - at.x) < w + half && Math.abs(y - at.y) < 1.2 * size);
        if (!text || clash || half > 1.1 * room) continue;
        const label = petaElement("span", this.labels, text, marks.dark[i] ? "light" : "");
        Object.assign(label.style, { fontSize: `${size}px`, left: `${at.x}px`, top: `${at.y}px` });
        taken.push([at.x, at.y, half]);
        break;
      }
    }
  }
}
