// The interactive map, in the app and in the exported page. gwcore/maps/webmap.py makes its data.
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

// One square of a mark's pattern: stripes for a lead, dots for no evidence, a grid for a prediction.
function petaTile(mark, side, ground, ink) {
  const half = side / 2;
  const [outline, width] = {
    lead: [`M-1 ${side + 1}L${side + 1} -1M-1 1L1 -1M${side - 1} ${side + 1}L${side + 1} ${side - 1}`, side / 8],
    unclear: [`M${half} ${half}h0.01`, side / 4],
    predicted: [`M0 ${half}h${side}M${half} 0v${side}`, side / 10],
  }[mark];
  return { side, ground, ink, outline, width };
}

function petaPattern(svg, id, { side, ground, ink, outline, width }) {
  const add = (parent, tag, attributes) => {
    const element = parent.appendChild(L.SVG.create(tag));
    Object.entries(attributes).forEach((pair) => element.setAttribute(...pair));
    return element;
  };
  const pattern = add(svg, "pattern", { id, width: side, height: side, patternUnits: "userSpaceOnUse" });
  add(pattern, "rect", { width: side, height: side, fill: ground });
  add(pattern, "path", { d: outline, stroke: ink, "stroke-width": width, "stroke-linecap": "round" });
}

class PetaMap {
  constructor(map, shapes, onPick) {
    Object.assign(this, { map, shapes, patterns: {}, moved: false, tiles: null });
    // Thousands of SVG paths are slow; a canvas is not.
    this.canvas = shapes.places.length > 3000;
    this.renderer = this.canvas ? L.canvas() : L.svg({ padding: 0.5 });
    this.box = map.getContainer();
    // What gives the map its height: in the app, the frame that it fills.
    this.holder = (this.box.id === "map_div" && window.frameElement) || this.box;
    map.setView(shapes.bounds[0], 4).addLayer(this.renderer);
    this.legend = petaElement("div", this.box, "", "peta-legend");
    this.labels = petaElement("div", map.createPane("labels"), "", "peta-labels");
    L.DomEvent.disableClickPropagation(this.legend).disableScrollPropagation(this.legend);
    map.attributionControl.setPrefix(false);
    // On the national map, the upper left corner is Aceh.
    if (shapes.bounds[1][1] - shapes.bounds[0][1] > 30) map.zoomControl.setPosition("topright");
    // Leaflet gives the map the focus when it is pressed, and the browser then scrolls the whole of it into
    // view, even from inside a frame: the button would come up over another place, and the click be lost.
    this.box.focus = () => HTMLElement.prototype.focus.call(this.box, { preventScroll: true });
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
      return listen(L.circleMarker(place.at, { ...options, className: "peta-dot" }), place, i);
    });
    const borders = shapes.borders.map((line) => this.ring(line));
    this.borders = L.polyline(borders, { ...options, color: "#1b2a30", interactive: false, className: "peta-border" });
    // On a slide the keys turn the page, also after a press has given the map the focus.
    this.box.addEventListener("keydown", (event) => {
      const key = { ArrowRight: "PageDown", ArrowLeft: "PageUp" }[event.key] ?? event.key;
      if (!this.picture?.large || !key.startsWith("Page")) return;
      event.stopPropagation();
      window.frameElement?.ownerDocument.dispatchEvent(new KeyboardEvent("keydown", { key }));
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
    petaElement("div", tip, this.looks ? this.looks.text[i] : "");
    return tip;
  }

  // The legend goes below or beside, whichever leaves the region larger. All of it must show: a long one
  // makes the map taller or, on a slide, its own type smaller.
  fit() {
    const { box, legend } = this;
    const foot = this.map.attributionControl.getContainer().offsetHeight;
    box.style.setProperty("--foot", `${foot}px`);
    // In a frame, the map has no size until the page gives it one.
    if (Math.min(box.clientWidth, box.clientHeight) < 2 * foot + 80) return;
    const [low, high] = this.shapes.bounds.map((corner) => this.map.project(corner, 0));
    const measure = (side, squeeze) => {
      legend.className = `peta-legend ${side} ${squeeze}`;
      const room = side === "below" ? [0, legend.offsetHeight + foot] : [legend.offsetWidth, foot];
      const across = (box.clientWidth - room[0]) / (high.x - low.x);
      const scale = Math.min(across, (box.clientHeight - room[1]) / (low.y - high.y));
      return { look: legend.className, room, scale, shown: Math.min(1, (legend.clientHeight + 1) / legend.scrollHeight) };
    };
    const long = this.picture?.legend.length > 12 && !this.picture.large;
    let best = long ? measure("below", "tight long") : null;
    const region = Math.min(420, (box.clientWidth * (low.y - high.y)) / (high.x - low.x));
    this.holder.style.minHeight = long ? `${Math.ceil(region + best.room[1] + 12)}px` : "";
    for (const squeeze of long ? [] : ["", "tight", "tight tighter"]) {
      [best] = ["below", "beside"].map((side) => measure(side, squeeze)).sort((a, b) => b.shown - a.shown || b.scale - a.scale);
      if (best.shown === 1) break;
    }
    legend.className = best.look;
    const wanted = [box.clientWidth, box.clientHeight, ...best.room].join();
    if (this.moved || wanted === this.fitted) return;
    this.map.invalidateSize({ pan: false });
    [this.fitted, this.fitting] = [wanted, true];
    this.map.fitBounds(this.shapes.bounds, { paddingBottomRight: best.room, animate: false });
    this.fitting = false;
  }

  // What a place is filled with: its colour, or a pattern of that colour under a mark.
  fill(colour, mark) {
    if (!mark) return colour;
    const name = `${mark}-${colour.slice(1)}`;
    const tile = petaTile(mark, this.shapes.crowded ? 4 : 7, colour, this.picture.inks[colour].mark);
    this.patterns[name] ??= this.canvas ? this.canvasPattern(tile) : this.svgPattern(name, tile);
    return this.patterns[name];
  }

  canvasPattern({ side, ground, ink, outline, width }) {
    const canvas = Object.assign(petaElement("canvas"), { width: side, height: side });
    const pen = canvas.getContext("2d");
    Object.assign(pen, { fillStyle: ground, strokeStyle: ink, lineWidth: width, lineCap: "round" });
    pen.fillRect(0, 0, side, side);
    pen.stroke(new Path2D(outline));
    return pen.createPattern(canvas, "repeat");
  }

  svgPattern(name, tile) {
    // A page may hold several maps, and an id names the first of its kind.
    const id = `${name}-${L.stamp(this.map)}`;
    petaPattern(this.box.querySelector(".leaflet-overlay-pane svg"), id, tile);
    return `url(#${id})`;
  }

  writeBar({ colours, ticks }) {
    const bar = petaElement("div", this.legend, "", "peta-bar");
    const stops = colours.map((colour, i) => `${colour} 0 ${(100 * (i + 1)) / colours.length}%`);
    petaElement("i", bar).style.background = `linear-gradient(to right, ${stops.join()})`;
    for (const [share, label] of ticks) petaElement("span", bar, label).style.left = `${100 * share}%`;
  }

  writeLegend({ legendTitle, legend, bar, inks, note }) {
    this.legend.replaceChildren();
    petaElement("b", this.legend, legendTitle);
    if (bar) this.writeBar(bar);
    for (const { label, colour, mark, tag } of legend) {
      const line = petaElement("div", this.legend, "", "peta-entry");
      const swatch = petaElement("i", line, tag, `${mark} ${inks[colour].dark ? "light" : ""}`);
      swatch.style.backgroundColor = colour;
      swatch.style.setProperty("--ink", inks[colour].mark);
      petaElement("span", line, label);
    }
    if (note) petaElement("small", this.legend, note, "peta-note");
  }

  isDark(i) {
    return this.picture.inks[this.looks.colour[i]].dark;
  }

  paint(picture, period, focus) {
    const { shapes } = this;
    Object.assign(this, { picture, looks: picture.panels[period] });
    this.named = new Set([focus, ...picture.named]);
    this.box.classList.toggle("peta-large", Boolean(picture.large));
    this.writeLegend(picture);
    this.map.attributionControl.removeAttribution(this.credit);
    this.credit = petaElement("span", null, picture.credit).innerHTML;
    this.map.attributionControl.addAttribution(this.credit);
    this.baseMap(picture.tiles);
    this.fit();
    // Only now, with the view settled, so that the outlines are projected once.
    this.areas.forEach((area) => area?.addTo(this.map));
    const [looks, raised] = [this.looks, []];
    shapes.places.forEach((place, i) => {
      const [chosen, pointed] = [place.id === focus, shapes.crowded && this.named.has(place.id)];
      const style = {
        fillColor: this.fill(looks.colour[i], looks.mark[i]),
        fillOpacity: picture.tiles ? 0.75 : 1,
        color: chosen || pointed ? (this.isDark(i) && !chosen ? "#fff" : "#000") : picture.inks[looks.colour[i]].outline,
        weight: chosen ? 3 : pointed ? 1.6 : this.canvas ? 0.1 : shapes.crowded ? 0.3 : 0.7,
      };
      for (const layer of [this.areas[i], this.dots[i]]) layer?.setStyle(style);
      if (chosen || pointed) raised.push(this.areas[i]);
    });
    if (shapes.borders.length) this.borders.addTo(this.map).bringToFront();
    raised.forEach((area) => area?.bringToFront());
    this.drawLinks(picture.links);
    this.annotate();
    this.dots.forEach((dot) => dot?._map && dot.bringToFront());
  }

  drawLinks(links) {
    this.links?.remove();
    if (!links.length) return;
    const centres = new Map(this.shapes.places.map((place) => [place.id, place.at]));
    const lines = links.map((pair) => pair.map((id) => centres.get(id)));
    const weight = this.shapes.crowded ? 0.6 : 1.4;
    const look = { renderer: this.renderer, color: "#0f6674", weight, interactive: false, className: "peta-link" };
    this.links = L.polyline(lines, look).addTo(this.map);
  }

  baseMap(address) {
    if (address && !this.tiles) {
      this.tiles = L.tileLayer(address, { attribution: "© OpenStreetMap contributors" }).addTo(this.map);
    } else if (!address && this.tiles) {
      this.tiles.remove();
      this.tiles = null;
    }
  }

  // A dot for what is too small to see and click; but never over a neighbour's middle, or Java would be all dots.
  placeDots(perDegree) {
    const { crowded, places } = this.shapes;
    places.forEach((place, i) => {
      if (!this.dots[i]) return;
      const most = crowded ? 3.5 : 6;
      const radius = crowded && place.size ? Math.min(most, 0.35 * place.gap * perDegree) : most;
      if (radius < 1.5 || place.size * perDegree >= 1.6 * radius) this.dots[i].remove();
      else this.dots[i].setRadius(radius).addTo(this.map);
    });
  }

  // First the places that the headline names, then what has room, the largest first.
  annotate() {
    if (!this.looks) return;
    const { map, looks, shapes } = this;
    const perDegree = (256 * 2 ** map.getZoom()) / 360;
    const size = this.box.classList.contains("peta-large") ? Math.max(12, Math.min(17, this.box.clientHeight / 42)) : 10.5;
    const [pen, family] = [petaElement("canvas").getContext("2d"), getComputedStyle(this.box).fontFamily];
    const [view, taken] = [map.getBounds(), []];
    const halfOf = (text, font) => ((pen.font = `${font} ${family}`), pen.measureText(text).width / 2 + 2);
    const isFree = (x, y, half) => !taken.some((t) => Math.abs(t.x - x) < t.half + half && Math.abs(t.y - y) < 1.35 * size);
    const write = (text, x, y, half, font, className) => {
      const style = { font: `${font} ${family}`, left: `${x}px`, top: `${y}px` };
      Object.assign(petaElement("span", this.labels, text, className).style, style);
      taken.push({ x, y, half });
    };
    const nameOf = (i) => shapes.places[i].short + (["", "*"].includes(looks.tag[i]) ? looks.tag[i] : ` (${looks.tag[i]})`);
    const visible = shapes.order.filter((i) => view.contains(shapes.places[i].at));
    this.labels.replaceChildren();
    this.placeDots(perDegree);

    const first = visible.filter((i) => this.named.has(shapes.places[i].id));
    const points = first.map((i) => map.latLngToLayerPoint(shapes.places[i].at));
    const [left, right] = [0, this.box.clientWidth].map((x) => map.containerPointToLayerPoint([x, 0]).x);
    taken.push(...points.map(({ x, y }) => ({ x, y, half: 4 })));
    first.forEach((i, k) => {
      const [font, at] = [`600 ${size + 1}px`, points[k]];
      const half = halfOf(nameOf(i), font) + 3;
      const x = Math.max(left + half, Math.min(right - half, at.x));
      const rises = shapes.crowded ? [3, -3, 4.5, -4.5, 1.5, -1.5] : [1.7, -1.7, 3.2, -3.2, 4.7, -4.7];
      const within = (rise) => map.layerPointToContainerPoint(at).y - rise > size;
      const rise = rises.map((n) => n * size).find((n) => within(n) && isFree(x, at.y - n, half)) ?? 6.2 * size;
      const line = { left: `${at.x}px`, top: `${Math.min(at.y, at.y - rise)}px`, height: `${Math.abs(rise)}px` };
      Object.assign(petaElement("u", this.labels).style, line);
      write(nameOf(i), x, at.y - rise, half, font, "named");
    });

    // Until places have room for their own names, those of their districts or provinces say where one is.
    const typical = shapes.places[shapes.order[shapes.order.length >> 1]].size * perDegree;
    this.borders.setStyle({ weight: Math.max(0.7, Math.min(2, typical / 10)) });
    const distant = shapes.crowded && shapes.parents.length && typical < 3 * size;
    const fewTags = looks.tag.filter(Boolean).length <= 40;
    for (const i of visible) {
      const room = shapes.places[i].size * perDegree;
      if (first.includes(i) || taken.length > 150 || (room < 14 && !(fewTags && looks.tag[i]))) continue;
      const { x, y } = map.latLngToLayerPoint(shapes.places[i].at);
      for (const text of distant ? [looks.tag[i]] : [nameOf(i), looks.tag[i]]) {
        const half = halfOf(text, `${size}px`);
        if (!text || !isFree(x, y, half) || (half > 1.1 * room && !(fewTags && text === looks.tag[i]))) continue;
        write(text, x, y, half, `${size}px`, this.isDark(i) ? "light" : "");
        break;
      }
    }
    for (const parent of distant ? [...shapes.parents].sort((a, b) => b.size - a.size) : []) {
      const [{ x, y }, font] = [map.latLngToLayerPoint(parent.at), `600 ${size}px`];
      const half = halfOf(parent.name, font);
      if (half < 1.15 * parent.size * perDegree && isFree(x, y, half)) write(parent.name, x, y, half, font, "parent");
    }
  }
}
