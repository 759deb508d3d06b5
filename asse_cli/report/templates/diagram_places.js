// The buses, branches and plants of the diagram, and what is known of each.

const DIAGRAM = DATA.diagram;

/** A bus, a branch or a plant. It runs between two buses, which for all but a branch are the same. */
class Place {
  constructor(kind, index, label, from, to = from) {
    Object.assign(this, { kind, index, label, from, to, outputs: [] });
  }

  shade(colouring) {
    return colouring ? colouring.shades.values[this.index] : UNKNOWN_SHADE;
  }

  /** Its figure, its interval, a remark and a warning, as text. All are empty if it has none. */
  reading(colouring) {
    return colouring.readings[colouring.reading.values[this.index]];
  }

  /** Such as "Mean price: 21.3 $/MWh (95% interval 21.1 to 21.5)", or nothing. */
  statement(colouring) {
    const [figure, interval, remark, warning] = colouring?.on === this.kind ? this.reading(colouring) : [];
    if (!figure) return "";
    const caveat = warning && `, not to be trusted: ${warning}`;
    const amount = `${figure} ${colouring.unit}`.trim() + (interval && ` (95% interval ${interval}${caveat})`);
    return `${colouring.title}: ${amount}${remark && `, ${remark}`}`;
  }

  /** The output that a click opens: the one behind its colour, or with no colouring its first. */
  outputFor(colouring) {
    return colouring ? this.outputs.find(({ group }) => group === colouring.group) : this.outputs[0];
  }
}

const GRID_BUSES = DIAGRAM.bus_labels.map((label, bus) => new Place("bus", bus, label, bus));
const GRID_BRANCHES = DIAGRAM.branch_labels.map((label, at) => {
  const ends = [at, DIAGRAM.branch_labels.length + at].map((end) => DIAGRAM.ends.values[end]);
  return Object.assign(new Place("branch", at, label, ...ends), { isDc: at >= DIAGRAM.first_dc_line });
});
const GRID_PLANTS = DIAGRAM.plants.map(({ name, about, bus, group, outputs }, at) => {
  const place = new Place("plant", at, `${name} (${about}) at ${GRID_BUSES[bus].label.replace(/^Bus /, "bus ")}`, bus);
  return Object.assign(place, { name, group, outputs: outputs.map((output) => ALL_OUTPUTS[output]) });
});
const GRID_PLACES = [...GRID_BUSES, ...GRID_BRANCHES, ...GRID_PLANTS];

DIAGRAM.outputs.values.forEach((place, output) => GRID_PLACES[place - 1]?.outputs.push(ALL_OUTPUTS[output]));
for (const bus of DIAGRAM.generating.values) GRID_BUSES[bus].generates = true;
for (const branch of DIAGRAM.open_branches.values) GRID_BRANCHES[branch].isOpen = true;

// Branches between the same two buses run side by side, in lanes about the straight line.
{
  const corridors = new Map();
  for (const branch of GRID_BRANCHES) {
    const key = `${Math.min(branch.from, branch.to)} ${Math.max(branch.from, branch.to)}`;
    corridors.set(key, [...(corridors.get(key) ?? []), branch]);
  }
  for (const own of corridors.values())
    own.forEach((branch, at) => (branch.lane = (at - (own.length - 1) / 2) * Math.sign(branch.to - branch.from)));
}

const isUnseen = ({ worst, shades }) => !worst.values.length && shades.values.includes(0);
const worstPlaces = (colouring) =>
  colouring ? colouring.worst.row().map((at) => (colouring.on === "bus" ? GRID_BUSES : GRID_BRANCHES)[at]) : [];

/** Those with every word: first a bus of that number, then labels that begin with the query. */
function findPlaces(query) {
  const wordsOf = (text) => text.toLowerCase().replace(/\bline\b/g, "branch").match(/[\p{L}\p{N}]+/gu) ?? [];
  const wanted = wordsOf(query);
  const has = (words, word) => words.some((own) => (/^\d+$/.test(word) ? own === word : own.startsWith(word)));
  const ranked = (wanted.length ? GRID_PLACES : []).flatMap((place) => {
    const words = wordsOf(place.label);
    if (!wanted.every((word) => word === place.kind || has(words, word))) return [];
    const isNumber = place.kind === "bus" && wanted.join(" ").replace(/^bus /, "") === words.at(-1);
    return [{ place, rank: isNumber ? 0 : wanted.every((word, at) => words[at] === word) ? 1 : 2 }];
  });
  return ranked.sort((a, b) => a.rank - b.rank).map(({ place }) => place);
}
