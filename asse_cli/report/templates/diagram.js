// The diagram's menus, its worst places, and what a click or a key does.

const WORST_LISTED = 5;
const PLACES_OFFERED = 8;

class GridDiagram {
  constructor() {
    this.svg = byId("grid-drawing");
    this.view = new GridView(this.svg, () => this.drawSoon());
    this.colourings = {};
    this.selected = null;
    for (const kind of ["branch", "bus"]) this.addMenu(kind);
    this.showColourings();
    this.fit();
    this.listen();
  }

  addMenu(kind) {
    const own = DIAGRAM.colourings.filter(({ on }) => on === kind);
    const onchange = ({ target }) => {
      this.colourings[kind] = own[target.selectedIndex];
      this.showColourings();
      this.select(this.selected);
    };
    const titles = own.map((each) => each.title + (isUnseen(each) ? " (none seen)" : ""));
    const menu = select(`Colour of each ${kind}`, [...titles, "No colour"], onchange);
    Object.assign(byId(`grid-${kind}-menu`), { hidden: !own.length }).append(menu);
    this.colourings[kind] = own[0];
  }

  fit() {
    if (!this.svg.parentNode.clientWidth) return;
    this.view.fit();
    this.draw();
  }

  draw() {
    this.isDue = false;
    this.drawing = new GridDrawing(this.view, this.colourings, this.selected);
    this.svg.replaceChildren(...this.drawing.nodes);
  }

  drawSoon() {
    byId("grid-tip").hidden = true;
    if (!this.isDue) requestAnimationFrame(() => this.draw());
    this.isDue = true;
  }

  showColourings() {
    const shown = Object.values(this.colourings).filter(Boolean);
    byId("grid-legend").replaceChildren(...shown.map((each) => this.legendOf(each)), symbolLegend());
    byId("grid-worst").replaceChildren(...shown.filter((each) => !isUnseen(each)).map((each) => this.worstTable(each)));
  }

  legendOf(colouring) {
    const { title, unit, scale, on, shades } = colouring;
    const places = on === "bus" ? GRID_BUSES : GRID_BRANCHES.filter(({ isDc, isOpen }) => !isDc && !isOpen);
    const hasUnknown = places.some(({ index }) => shades.values[index] === UNKNOWN_SHADE);
    const count = isUnseen(colouring) ? 1 : scale.shades.length;
    const whole = { shades: scale.shades.slice(0, count), legend: scale.legend.slice(0, count) };
    if (hasUnknown) {
      whole.shades.push(UNKNOWN_SHADE);
      whole.legend.push("no figure");
    }
    return shadeLegend(unit ? `${title}, ${unit}` : title, whole, on, (shade) => gridColour(colouring, shade, on));
  }

  worstTable(colouring) {
    const places = worstPlaces(colouring);
    const heading = element("h3", {}, `${colouring.title}: the ${colouring.ranking}`);
    const hasIntervals = places.some((place) => place.reading(colouring)[1]);
    const headers = [colouring.on === "bus" ? "Bus" : "Branch", colouring.unit || "Probability", "95% interval"];
    const row = (place) => {
      const [figure, interval, remark, warning] = place.reading(colouring);
      const [badge, output] = [badgeOf(colouring, places.indexOf(place)), place.outputFor(colouring)];
      const name = element("span", {}, this.buttonTo(place), element("small", {}, remark));
      if (badge) name.firstChild.prepend(element("span", { className: "rank" }, badge));
      return [name, output ? output.link(figure) : figure, interval + (warning && " (!)")];
    };
    const body = element("div");
    const columns = (cells) => cells.slice(0, hasIntervals ? 3 : 2);
    const show = () => {
      const warnings = new Set(pages.shown().map((place) => place.reading(colouring)[3]).filter(Boolean));
      const notes = [...warnings].map((text) => element("p", { className: "note" }, `(!) Not to be trusted: ${text}.`));
      body.replaceChildren(table(columns(headers), pages.shown().map(row).map(columns)), ...notes);
    };
    const pages = pager(places, WORST_LISTED, show);
    show();
    heading.append(pages.menu);
    return element("div", {}, heading, body);
  }

  buttonTo(place) {
    const onclick = () => {
      this.visit(place);
      this.svg.focus({ preventScroll: true });
      this.svg.scrollIntoView({ block: "nearest" });
    };
    return element("button", { title: "Show it in the diagram", onclick }, place.label);
  }

  visit(place, others = []) {
    this.select(place, others);
    this.view.goTo(place);
  }

  /** Mark a place, and say all that is known of it. */
  select(place, others = []) {
    this.selected = place;
    this.drawSoon();
    const lines = place ? this.knownOf(place) : [];
    const offered = others.slice(0, PLACES_OFFERED).map((each) => this.buttonTo(each));
    if (offered.length) lines.push(["Other matches: ", ...offered]);
    byId("grid-card").replaceChildren(...lines.map((parts) => element("p", {}, ...parts)));
  }

  knownOf(place) {
    const colouring = this.colourings[place.kind];
    const lines = [[element("b", {}, place.label), place.isOpen ? " is out of service." : ""]];
    const statements = DIAGRAM.colourings.map((each) => place.statement(each)).filter(Boolean);
    lines.push(...statements.map((statement) => [statement]));
    if (place.outputs.length) lines.push(["Open: ", ...place.outputs.map((output) => output.link())]);
    const group = place.statement(colouring) ? colouring.group : place.group;
    if (group && !place.outputFor(colouring))
      lines.push(["For its distribution, add ", element("code", {}, group), " to outputs in the config."]);
    else if (lines.length === 1 && !place.isOpen) lines.push(["The run has no figure for it."]);
    return lines;
  }

  open(place) {
    this.select(place);
    const output = place?.outputFor(this.colourings[place.kind]);
    if (output) location.hash = output.address;
    else if (place) byId("grid-card").scrollIntoView({ block: "nearest" });
  }

  hover(event) {
    const [tip, [x, y]] = [byId("grid-tip"), this.view.pointOf(event)];
    const place = event.pointerType === "touch" || event.buttons ? null : this.drawing.placeAt([x, y], 6);
    this.svg.classList.toggle("over-place", Boolean(place));
    tip.hidden = !place;
    if (!place) return;
    tip.textContent = `${place.label}\n${place.statement(this.colourings[place.kind])}`.trim();
    tip.style.left = `${x > this.view.width / 2 ? x - tip.offsetWidth - 12 : x + 14}px`;
    tip.style.top = `${y > this.view.height / 2 ? y - tip.offsetHeight - 12 : y + 14}px`;
  }

  /** A finger cannot hover, so its first tap only shows the figures. */
  click(event) {
    if (this.view.wasDragged) return;
    const place = this.drawing.placeAt(this.view.pointOf(event), this.isTouched ? 16 : 6);
    if (!this.isTouched || place === this.selected) return this.open(place);
    this.select(place);
  }

  /** Through the worst branches and the worst buses by turns. */
  step(by) {
    const lists = Object.values(this.colourings).map(worstPlaces);
    const ranks = indices(greatest(lists.map(({ length }) => length)));
    const places = ranks.flatMap((rank) => lists.flatMap((list) => list[rank] ?? []));
    const at = places.indexOf(this.selected);
    if (places.length) this.visit(places.at(at < 0 ? Math.min(by, 0) : (at + by) % places.length));
  }

  press(event) {
    const arrows = { arrowleft: [60, 0], arrowright: [-60, 0], arrowup: [0, 60], arrowdown: [0, -60] };
    const actions = {
      "+": () => this.view.zoomBy(2),
      "=": () => this.view.zoomBy(2),
      "-": () => this.view.zoomBy(0.5),
      0: () => this.view.zoomBy(0),
      n: () => this.step(1),
      p: () => this.step(-1),
      enter: () => this.open(this.selected),
      escape: () => this.select(null),
    };
    const key = event.key.toLowerCase();
    const action = arrows[key] && this.view.zoom > 1 ? () => this.view.pan(...arrows[key]) : actions[key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  search(query) {
    const [first, ...others] = findPlaces(query);
    if (first) return this.visit(first, others);
    this.select(null);
    if (query.trim()) byId("grid-card").append(element("p", {}, "No bus, branch or plant matches."));
  }

  listen() {
    this.svg.addEventListener("pointerdown", ({ pointerType }) => (this.isTouched = pointerType === "touch"));
    this.svg.addEventListener("pointermove", (event) => this.hover(event));
    this.svg.addEventListener("pointerleave", () => (byId("grid-tip").hidden = true));
    this.svg.addEventListener("click", (event) => this.click(event));
    this.svg.addEventListener("keydown", (event) => this.press(event));
    for (const [id, factor] of Object.entries({ "grid-in": 2, "grid-out": 0.5, "grid-whole": 0 }))
      byId(id).addEventListener("click", () => this.view.zoomBy(factor));
    byId("grid-search").addEventListener("keydown", ({ key, target }) => key === "Enter" && this.search(target.value));
    const refit = () => this.svg.parentNode.clientWidth !== this.view.width && this.fit();
    new ResizeObserver(() => requestAnimationFrame(refit)).observe(this.svg.parentNode);
    for (const name of ["beforeprint", "afterprint"]) addEventListener(name, () => this.fit());
  }
}

const gridDiagram = new GridDiagram();
