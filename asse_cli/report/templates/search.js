// Find outputs by what people call them: "generator 4", "line 6-8", "losses", "voltage at Abel".

const NOUN_WORDS = {
  bus: ["bus", "node", "busbar", "substation"],
  generator: ["generator", "gen", "unit", "machine"],
  branch: ["branch", "line", "circuit", "cable"],
  plant: ["plant", "farm", "park"],
};
const FILLERS = ["at", "of", "the", "in", "on", "to", "from", "between", "and", "no", "number"];
// What a word or a phrase adds to an entry's rank, by how it fits. The lowest rank comes first.
const FIT = { own: 0, related: 1, partial: 3, none: Infinity };

const wordsOf = (text) =>
  text
    .toLowerCase()
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .match(/[\p{L}\p{N}]+/gu) ?? [];
const isNumber = (word) => /^\d+$/.test(word);
const singulars = (word) => [word, word.replace(/s$/, ""), word.replace(/es$/, "")];
const nounOf = (word) =>
  word.startsWith("transformer")
    ? "branch"
    : Object.keys(NOUN_WORDS).find((noun) => singulars(word).some((each) => NOUN_WORDS[noun].includes(each)));

/** An output of the run, or one that the run could have had. */
class Entry {
  constructor(quantity, piece, output) {
    Object.assign(this, { quantity, piece, output });
    this.name = output?.name ?? (piece ? `${quantity.stem}_${piece.id}` : quantity.stem);
    // Among equal matches: the headline, those of the whole grid, and then kind by kind, the most loaded branch first.
    const loading = output?.group === "loading" ? Math.tanh(output.bounds[1]) || 0 : 0;
    this.precedence = output === HEADLINE ? -2 : (piece ? 1000 : 0) + quantity.order - loading;
  }

  /** Such as "Loading, branch 10, bus 6 to 8". */
  get description() {
    const { piece, quantity } = this;
    if (!piece) return quantity.title;
    const hasOwnName = / at |: /.test(piece.label);
    if (piece.noun === "bus" || hasOwnName) return `${quantity.title}, ${piece.label}`;
    const own = piece.noun === "plant" ? piece.id : `${piece.noun} ${piece.id}`;
    return `${quantity.title}, ${own}${piece.noun === "branch" ? "," : " at"} ${piece.label}`;
  }

  /** How one of the query's words fits. Numbers must match in full. */
  fitOfWord(word, forms) {
    const { quantity, piece } = this;
    const has = (words = []) => forms.some((form) => words.includes(form));
    if (has(quantity.words) || has(piece?.words)) return FIT.own;
    if (has(piece?.related)) return FIT.related;
    if (isNumber(word)) return FIT.none;
    const begins = (words = []) => words.some((each) => each.startsWith(word));
    return begins(quantity.words) || begins(piece?.words) || piece?.text.includes(word) ? FIT.partial : FIT.none;
  }

  /** How "generator 4", "bus 4" or "line 4 5" fits. Equipment is related to the buses that it is at. */
  fitOfPhrase({ noun, numbers, text }) {
    const { piece } = this;
    if (!piece) return this.quantity.text.includes(text) ? FIT.own : FIT.none;
    if (piece.noun === noun && numbers.length === 1 && piece.id === numbers[0]) return FIT.own;
    if ([text, text.replace(/ (?=\d)/, "")].some((name) => piece.text.includes(name))) return FIT.related;
    const isByBuses = noun === "bus" || (piece.noun === noun && numbers.length > 1);
    return isByBuses && numbers.every((number) => piece.buses.includes(Number(number))) ? FIT.related : FIT.none;
  }
}

const spaced = (words) => ` ${words.join(" ")} `;

function catalogueEntries({ quantities, pieces, entries }) {
  const asked = quantities.map((quantity) => {
    const name = wordsOf(`${quantity.stem} ${quantity.title}`);
    const words = [...name, ...wordsOf(quantity.other_words), ...(NOUN_WORDS[quantity.noun] ?? [])];
    return { ...quantity, words, text: spaced(name) };
  });
  const equipment = pieces.map(([noun, id, label, buses, sort]) => {
    const related = wordsOf(label).filter((word) => word !== "bus");
    const words = [...NOUN_WORDS[noun], ...wordsOf(`${id} ${sort}`)];
    const names = [spaced(wordsOf(id)), spaced(related)].join("|");
    // A bus's name is its own, but only the place of the equipment there.
    const own = related.filter((word) => !isNumber(word) && noun === "bus");
    return { noun, id, label, buses, words: [...words, ...own], related, text: names };
  });
  return indices(entries.shape[0]).map((at) => {
    const [quantity, piece] = entries.row(at);
    return new Entry(asked[quantity], equipment[piece - 1], ALL_OUTPUTS[at]);
  });
}

const ENTRIES = catalogueEntries(DATA.results.catalogue);
const STEMS = new Set(DATA.results.catalogue.quantities.map(({ stem }) => stem));

/** The query's phrases, each a noun with the numbers that follow it, and its other words. */
function parseQuery(query) {
  const apart = (word) => {
    const [, letters, number] = word.match(/^(\D+)(\d+)$/) ?? [];
    return letters && (nounOf(letters) || STEMS.has(letters)) ? [letters, number] : [word];
  };
  const all = wordsOf(query.replace(/\b(?:at|from|between)\s+(?=\d)/gi, "bus ")).flatMap(apart);
  const kept = all.filter((word) => !FILLERS.includes(word) || all.length === 1);
  const [phrases, words] = [[], []];
  for (let at = 0; at < kept.length; at++) {
    const [word, numbers] = [kept[at], []];
    const noun = nounOf(word);
    while (noun && isNumber(kept[at + 1] ?? "")) numbers.push(kept[++at]);
    if (numbers.length) phrases.push({ noun, numbers, text: spaced([word, ...numbers]) });
    else words.push(word);
  }
  return { phrases, words };
}

/** The entries that fit, each with its rank, the best first. */
function rankedEntries(query) {
  const wanted = query.trim().toLowerCase();
  const isNamed = ({ name }) => name.toLowerCase() === wanted;
  const exact = ENTRIES.filter(isNamed);
  if (exact.some(({ piece }) => piece)) return exact.map((entry) => ({ entry, rank: -2 }));
  const { phrases, words } = parseQuery(query);
  const forms = words.map(singulars);
  const isCalled = ({ piece }) => piece && [":", " at "].some((end) => piece.label.toLowerCase().startsWith(wanted + end));
  const rankOf = (entry) => {
    if (exact.includes(entry) && (entry.output || !entry.quantity.why_not)) return -2;
    if (isCalled(entry)) return -1;
    if (wanted && !phrases.length && !words.length) return FIT.none;
    return (
      sum(phrases.map((phrase) => entry.fitOfPhrase(phrase))) +
      sum(words.map((word, at) => entry.fitOfWord(word, forms[at])))
    );
  };
  return ENTRIES.map((entry) => ({ entry, rank: rankOf(entry) }))
    .filter(({ rank }) => rank < FIT.none)
    .sort((a, b) => a.rank - b.rank || a.entry.precedence - b.entry.precedence);
}

/** The entries that are `found` among the outputs, and the `missing` ones that fit better than any of those. */
function search(query) {
  const ranked = rankedEntries(query);
  const found = ranked.filter(({ entry }) => entry.output);
  const missing = ranked.filter(({ rank }) => rank === ranked[0].rank && rank !== found[0]?.rank);
  return { found: found.map(({ entry }) => entry), missing: missing.map(({ entry }) => entry) };
}
