// Which part of the grid is in view, and the gestures that move it. Lengths are in pixels unless they say otherwise.

const VIEW_MARGIN = 30;
const MOST_ZOOM = 2000;
const BUSES_AROUND = 25; // are in view, about a place that is gone to
const DRAG_THRESHOLD = 5;

class GridView {
  /** `onchange` is called when the view has moved. */
  constructor(svg, onchange) {
    Object.assign(this, { svg, onchange, zoom: 1, width: 0 });
    this.listenToPointer();
    this.listenToFingers();
  }

  /** Fit the drawing to its frame. On a narrow screen, an automatic layout stands on end. */
  fit() {
    const width = this.svg.parentNode.clientWidth;
    const isTurned = width < 520 && !DIAGRAM.is_located;
    const [x, y] = [DIAGRAM.points.row(isTurned ? 1 : 0), DIAGRAM.points.row(isTurned ? 0 : 1)];
    const span = [greatest(x), greatest(y)];
    const tallest = Math.min(document.body.matches(".printing") ? 480 : 640, 260 + 40 * Math.sqrt(x.length));
    const room = (length, axis) => (length - 2 * VIEW_MARGIN) / Math.max(span[axis], 0.2);
    const height = Math.round(Math.min(span[1] * room(width, 0) + 2 * VIEW_MARGIN, tallest, 1.35 * width));
    if (isTurned !== this.isTurned) Object.assign(this, { zoom: 1, centre: span.map((length) => length / 2) });
    Object.assign(this, { width, height: Math.max(height, 200), x, y, span, isTurned });
    this.wholeScale = Math.min(room(width, 0), room(this.height, 1));
    const lengths = GRID_BRANCHES.map(({ from, to }) => Math.hypot(x[from] - x[to], y[from] - y[to]));
    this.branchLength = median(lengths.filter((length) => length > 0)) || 1; // in the points' own units
    this.svg.setAttribute("viewBox", `0 0 ${width} ${this.height}`);
  }

  get scale() {
    return this.wholeScale * this.zoom;
  }

  /** Where a bus is in the frame. */
  at(bus) {
    const [x, y] = this.centre;
    return [this.width / 2 + (this.x[bus] - x) * this.scale, this.height / 2 - (this.y[bus] - y) * this.scale];
  }

  pointOf({ clientX, clientY }) {
    const { left, top } = this.svg.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  /** The grid cannot be lost: the further out the zoom, the nearer its middle the view stays. */
  moveTo(centre, zoom = this.zoom) {
    this.zoom = Math.min(MOST_ZOOM, Math.max(1, zoom));
    this.centre = centre.map((value, axis) => {
      const [middle, leeway] = [this.span[axis] / 2, (this.span[axis] / 2) * Math.min(1, this.zoom - 1)];
      return Math.min(middle + leeway, Math.max(middle - leeway, value));
    });
    this.onchange();
  }

  pan(right, down) {
    this.moveTo([this.centre[0] - right / this.scale, this.centre[1] + down / this.scale]);
  }

  /** What is under the point stays there. */
  zoomBy(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const zoom = Math.min(MOST_ZOOM, Math.max(1, this.zoom * factor));
    const shift = 1 / this.scale - 1 / (this.wholeScale * zoom);
    this.moveTo([this.centre[0] + (x - this.width / 2) * shift, this.centre[1] - (y - this.height / 2) * shift], zoom);
  }

  /** Near enough to read the names around it, and far enough to see both its ends. */
  goTo({ from, to }) {
    const length = Math.hypot(this.x[from] - this.x[to], this.y[from] - this.y[to]);
    const centre = [this.x, this.y].map((values) => (values[from] + values[to]) / 2);
    const distances = Float64Array.from(this.x, (x, bus) => Math.hypot(x - centre[0], this.y[bus] - centre[1])).sort();
    const across = Math.max(2 * distances[Math.min(BUSES_AROUND, distances.length - 1)], 1.4 * length);
    const wanted = Math.min(this.width, this.height) / across;
    this.moveTo(centre, wanted > 1.5 * this.wholeScale ? wanted / this.wholeScale : 1);
  }

  /** A plain turn of the wheel scrolls the page. A trackpad's pinch comes as a wheel with Ctrl. */
  listenToPointer() {
    let last = null;
    this.svg.addEventListener("pointerdown", (event) => {
      last = event.isPrimary && event.button === 0 ? this.pointOf(event) : null;
      this.wasDragged = !event.isPrimary;
    });
    this.svg.addEventListener("pointermove", (event) => {
      if (!last || !event.buttons) return;
      const [x, y] = this.pointOf(event);
      if (!this.wasDragged && Math.hypot(x - last[0], y - last[1]) < DRAG_THRESHOLD) return;
      this.wasDragged = true;
      this.svg.setPointerCapture(event.pointerId);
      this.pan(x - last[0], y - last[1]);
      last = [x, y];
    });
    for (const end of ["pointerup", "pointercancel"]) this.svg.addEventListener(end, () => (last = null));
    const onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 16 : 1);
      this.zoomBy(Math.exp(-Math.max(-40, Math.min(40, pixels)) / 100), this.pointOf(event));
    };
    this.svg.addEventListener("wheel", onwheel, { passive: false });
  }

  listenToFingers() {
    let last = null;
    const ontouch = (event) => {
      if (event.touches.length !== 2) return (last = null);
      if (event.cancelable) event.preventDefault();
      const [a, b] = [...event.touches].map((touch) => this.pointOf(touch));
      const now = { middle: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], gap: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1 };
      if (last) {
        this.zoomBy(now.gap / last.gap, last.middle);
        this.pan(now.middle[0] - last.middle[0], now.middle[1] - last.middle[1]);
      }
      last = now;
    };
    for (const name of ["touchstart", "touchmove", "touchend"])
      this.svg.addEventListener(name, ontouch, { passive: false });
  }
}
