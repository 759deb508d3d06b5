// The diagram as SVG. All that look alike share one path, so that thousands of branches redraw within a frame.

const PLANT_COLOUR = "#009e73";
const NO_HARM = "#aeb7c2";
const BADGES = 5; // of the worst branches, and of the worst buses
const MOST_TAGGED = 250; // buses in view, beyond which only the worst have their names
const MOST_KEPT_CLEAR = 400;
const [OPEN_DASHES, DC_DASHES] = ["1 4", "7 4"];

const badgeOf = (colouring, rank) =>
  colouring.scale.palette === "harm" && rank < BADGES ? (colouring.on === "bus" ? "ABCDE" : "12345")[rank] : "";

function gridColour(colouring, shade, kind) {
  if (shade === UNKNOWN_SHADE) return kind === "bus" ? "#fff" : colouring ? PALE : NO_HARM;
  return shade === 0 && kind === "branch" ? NO_HARM : shadeColour(colouring.scale, shade);
}

function svgElement(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const svgPoint = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const svgLine = (a, b) => `M${svgPoint(a)}L${svgPoint(b)}`;
const svgDisc = ([x, y], r) => `M${svgPoint([x - r, y])}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const svgSquare = ([x, y], r) => `M${svgPoint([x - r, y - r])}h${2 * r}v${2 * r}h${-2 * r}z`;
const svgTriangle = ([x, y], r) => `M${svgPoint([x, y - r])}l${r} ${1.75 * r}h${-2 * r}z`;

/** One picture of the view, with `colourings` by the kind of place. */
class GridDrawing {
  constructor(view, colourings, selected) {
    Object.assign(this, { view, colourings, selected, paths: new Map(), texts: [], boxes: [] });
    this.spacing = view.branchLength * view.scale;
    this.radius = Math.round(10 * Math.min(6, Math.max(GRID_BUSES.length > 80 ? 1.3 : 4, this.spacing / 8))) / 10;
    this.fontSize = document.body.matches(".printing") || view.width < 520 ? 10 : 11.5;
    this.points = GRID_BUSES.map(({ index }) => view.at(index));
    this.plantPoints = new Map();
    this.boxes.push({ x: view.width, y: 0, across: 46, down: 124 }); // the buttons that zoom
    const buses = GRID_BUSES.filter(({ index }) => this.isInView(this.points[index]));
    for (const branch of GRID_BRANCHES) this.addBranch(branch);
    for (const bus of buses) this.addBus(bus, buses.length <= MOST_TAGGED);
    this.addPlants();
    for (const colouring of Object.values(colourings)) this.addBadges(colouring);
    this.addNames(buses);
    if (selected) this.addHalo(selected);
  }

  get nodes() {
    const paths = [...this.paths.values()].sort((a, b) => a.layer - b.layer);
    return [...paths.map(({ style, parts }) => svgElement("path", { ...style, d: parts.join("") })), ...this.texts];
  }

  isInView([x, y], margin = 0) {
    return x >= margin && y >= margin && x <= this.view.width - margin && y <= this.view.height - margin;
  }

  /** The two ends of what is drawn for it. */
  endsOf(place) {
    if (place.kind === "plant") return Array(2).fill(this.plantPoints.get(place) ?? this.points[place.from]);
    const [a, b] = [this.points[place.from], this.points[place.to]];
    if (!place.lane) return [a, b];
    const aside = (place.lane * Math.max(2, this.radius)) / (Math.hypot(b[0] - a[0], b[1] - a[1]) || 1);
    return [a, b].map(([x, y]) => [x - aside * (b[1] - a[1]), y + aside * (b[0] - a[0])]);
  }

  /** The place nearest to a point, if any is within reach. A bus or a plant wins over the branches that pass it. */
  placeAt([x, y], reach) {
    const badge = this.boxes.find((box) => box.place && Math.hypot(box.x - x, box.y - y) <= box.across);
    let [nearest, shortest] = [badge?.place, badge ? -Infinity : reach];
    for (const place of GRID_PLACES) {
      const [[ax, ay], [bx, by]] = this.endsOf(place);
      const [dx, dy] = [bx - ax, by - ay];
      const along = Math.min(1, Math.max(0, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1)));
      const size = place.kind === "branch" ? 0 : this.radius + 2;
      const distance = Math.hypot(ax + along * dx - x, ay + along * dy - y) - size;
      if (distance < shortest) [nearest, shortest] = [place, distance];
    }
    return nearest;
  }

  /** A higher layer is drawn later. Parts with the same key have the same style. */
  add(key, layer, styleOf, part) {
    if (!this.paths.has(key)) this.paths.set(key, { layer, style: { class: key, ...styleOf() }, parts: [] });
    this.paths.get(key).parts.push(part);
  }

  /** The shade of a place, and how much it stands out: a harm is drawn larger, and on top. */
  lookOf(place) {
    const colouring = this.colourings[place.kind];
    const shade = place.shade(colouring);
    return { colouring, shade, harm: shade < UNKNOWN_SHADE && colouring.scale.palette === "harm" ? shade : 0 };
  }

  addBranch(branch) {
    const [a, b] = this.endsOf(branch);
    const sizes = [this.view.width, this.view.height];
    if (sizes.some((size, axis) => Math.max(a[axis], b[axis]) < 0 || Math.min(a[axis], b[axis]) > size)) return;
    const { colouring, shade, harm } = this.lookOf(branch);
    const plain = Math.max(0.6, this.radius / 4);
    const width = harm ? plain + 1.4 + 0.4 * harm : shade % UNKNOWN_SHADE ? plain * (1.1 + 0.2 * shade) : plain;
    const [kind, dashes] = branch.isOpen ? ["open", OPEN_DASHES] : branch.isDc ? ["dc", DC_DASHES] : ["branch"];
    const style = () => ({
      stroke: dashes ? GREY : gridColour(colouring, shade, "branch"),
      "stroke-width": dashes ? plain : width,
      "stroke-dasharray": dashes,
      "stroke-linecap": "round",
    });
    const isOverBuses = harm && this.radius < 3;
    this.add(`${kind} shade-${shade}`, (isOverBuses ? 30 : 10) + (shade % UNKNOWN_SHADE), style, svgLine(a, b));
    if (harm) this.keepClear(a, b);
  }

  /** No name or badge is put over this line, while there is room to choose. */
  keepClear(a, b) {
    const steps = Math.ceil(Math.hypot(b[0] - a[0], b[1] - a[1]) / 8);
    for (let step = 1; step < steps && steps < 200 && this.boxes.length < MOST_KEPT_CLEAR; step++) {
      const [x, y] = a.map((start, axis) => start + ((b[axis] - start) * step) / steps);
      this.boxes.push({ x, y, across: 1.5, down: 1.5 });
    }
  }

  addBus(bus, isKeptClear) {
    const { colouring, shade, harm } = this.lookOf(bus);
    const isPlain = !(shade % UNKNOWN_SHADE);
    const radius = harm ? Math.max(this.radius + 1, 3 + harm / 4) : this.radius * (isPlain ? 0.75 : 1.2);
    const style = () => ({
      fill: gridColour(colouring, shade, "bus"),
      stroke: isPlain ? GREY : INK,
      "stroke-width": Math.min(1, radius / (isPlain ? 2.5 : 6)),
    });
    const [x, y] = this.points[bus.index];
    const shape = (bus.generates ? svgSquare : svgDisc)([x, y], Math.round(10 * radius) / 10);
    this.add(`bus shade-${shade}`, (harm ? 40 : 20) + (shade % UNKNOWN_SHADE), style, shape);
    if (isKeptClear || harm > 3) this.boxes.push({ x, y, across: radius, down: radius });
  }

  /** The first free spot for a box of these half-sizes, at one of these gaps from a point. It is then taken. */
  claim([x, y], across, down, gaps) {
    for (const gap of gaps)
      for (const [right, below] of [[1, -1], [-1, -1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]]) {
        const reach = right && below ? 0.6 * gap : gap;
        const box = { x: x + right * (reach + across), y: y + below * (reach + down), across, down };
        const overlaps = (other) =>
          Math.abs(other.x - box.x) < other.across + across && Math.abs(other.y - box.y) < other.down + down;
        const corners = [-1, 1].map((side) => [box.x + side * across, box.y + side * down]);
        const isFree = corners.every((corner) => this.isInView(corner)) && !this.boxes.some(overlaps);
        if (isFree) return this.boxes[this.boxes.push(box) - 1];
      }
  }

  addText({ x, y }, text, kind) {
    const attributes = { x: x.toFixed(1), y: (y + 0.35 * this.fontSize).toFixed(1), class: kind };
    this.texts.push(svgElement("text", { ...attributes, "font-size": this.fontSize, "text-anchor": "middle" }, text));
  }

  /** A name that finds no room is left out. */
  addName(point, name, kind, gap) {
    const text = shortened(name, 24);
    const across = (kind ? 0.34 : 0.3) * this.fontSize * text.length + 1;
    const box = this.claim(point, across, 0.55 * this.fontSize, [gap, gap + 5]);
    if (box) this.addText(box, text, kind);
  }

  addPlants() {
    const size = GRID_PLANTS.length > 30 && this.radius < 4 ? 4 : 6.5;
    for (const plant of GRID_PLANTS.filter(({ from }) => this.isInView(this.points[from]))) {
      const bus = this.points[plant.from];
      const box = this.claim(bus, size, size, [4, 14].map((gap) => gap + 1.7 * this.radius));
      const point = box ? [box.x, box.y] : bus;
      this.plantPoints.set(plant, point);
      this.add("stem", 1, () => ({ stroke: PLANT_COLOUR, "stroke-width": 1.2 }), svgLine(bus, point));
      this.add("plant", 50, () => ({ fill: PLANT_COLOUR, stroke: "#fff" }), svgTriangle(point, size));
    }
    if (this.plantPoints.size <= 40)
      for (const [plant, point] of this.plantPoints) this.addName(point, plant.name, "plant", size + 1);
  }

  addBadges(colouring) {
    worstPlaces(colouring).forEach((place, rank) => {
      const [a, b] = this.endsOf(place);
      const [text, point] = [badgeOf(colouring, rank), [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2]];
      const radius = 0.62 * this.fontSize;
      const box = text && this.isInView(point) && this.claim(point, radius + 1, radius + 1, [12, 22, 34, 48]);
      if (!box) return;
      box.place = place;
      this.add("leader", 51, () => ({ stroke: INK, "stroke-width": 0.8 }), svgLine(point, [box.x, box.y]));
      this.add("badge", 52, () => ({ fill: "#fff", stroke: INK }), svgSquare([box.x, box.y], radius));
      this.addText(box, text, "rank");
    });
  }

  /** Those of the worst places first. */
  addNames(inView) {
    const harms = Object.values(this.colourings).filter((each) => each?.scale.palette === "harm");
    const notable = [this.selected ?? [], ...harms.map((each) => worstPlaces(each).slice(0, BADGES))].flat();
    const strong = new Set(notable.flatMap(({ from, to }) => [from, to]));
    const isRoomy = inView.length <= MOST_TAGGED && this.spacing > 14;
    const others = isRoomy ? inView.map(({ index }) => index).filter((bus) => !strong.has(bus)) : [];
    for (const bus of [...strong, ...others].filter((each) => this.isInView(this.points[each])))
      this.addName(this.points[bus], DIAGRAM.bus_tags[bus], strong.has(bus) ? "strong" : "", 1.3 * this.radius + 1.5);
  }

  addHalo(place) {
    const width = place.kind === "branch" ? 15 : 2 * this.radius + 18;
    const style = () => ({ stroke: "#9fd0f5", "stroke-width": width, "stroke-linecap": "round" });
    this.add("halo", 0, style, svgLine(...this.endsOf(place)));
  }
}

/** What the shapes mean, for those that this grid has. */
function symbolLegend() {
  const outline = { fill: "#fff", stroke: GREY };
  const dashed = (dashes) => ({ d: "M1 7H19", stroke: GREY, "stroke-width": 1.5, "stroke-dasharray": dashes });
  const symbols = [
    [true, "bus", { ...outline, d: svgDisc([13, 7], 4.5) }],
    [DIAGRAM.generating.values.length, "bus with a generator", { ...outline, d: svgSquare([13, 7], 4.5) }],
    [GRID_PLANTS.length, "plant of this study", { fill: PLANT_COLOUR, d: svgTriangle([13, 7], 6) }],
    [GRID_BRANCHES.some(({ isDc }) => isDc), "DC line", dashed(DC_DASHES)],
    [DIAGRAM.open_branches.values.length, "out of service", dashed(OPEN_DASHES)],
  ];
  const icon = (path) => svgElement("svg", { width: 20, height: 14 }, svgElement("path", path));
  const entries = symbols.flatMap(([isThere, name, path]) => (isThere ? element("span", {}, icon(path), name) : []));
  return element("div", { className: "legend" }, ...entries);
}
