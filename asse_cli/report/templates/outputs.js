// One output's figures, looked up by its index.

const { outputs: OUTPUTS, distributions: DISTRIBUTIONS } = DATA.results;
const METHODS = OUTPUTS.methods;
const SOLVES = METHODS.length - 1; // Monte Carlo's index among the methods
const SURROGATES = indices(SOLVES);
const LIMITED = new Map(OUTPUTS.limited.row().map((output, place) => [output, place]));
const OUT_OF_SERVICE = new Set(OUTPUTS.out_of_service.row());
const styleOf = (method) => methodStyle(METHODS, METHODS[method]);

class Output {
  constructor(index) {
    Object.assign(this, OUTPUTS.kinds[OUTPUTS.kind.values[index]]);
    Object.assign(this, { index, name: OUTPUTS.names[index], place: OUTPUTS.places[index] });
  }

  get description() {
    return ENTRIES[this.index].description;
  }

  get axisTitle() {
    return `${shortened(this.name, 30)} (${this.unit})`;
  }

  get limits() {
    return OUTPUTS.limits.row(this.index);
  }

  /** The estimate, and the two ends of its interval. */
  statistic(name, method = 0) {
    return OUTPUTS.statistics.row(method, this.index, OUTPUTS.statistic_names.indexOf(name));
  }

  /** The low and the up quantile. */
  get bounds() {
    const nameOf = (share) => OUTPUTS.statistic_names.find((name) => Number(name.slice(1)) === share);
    return DATA.bounds.map((share) => this.statistic(nameOf(share))[0]);
  }

  metric(name, method = 0) {
    return OUTPUTS.metrics.row(method, this.index)[DATA.metric_names.indexOf(name)];
  }

  /** The page's one figure for the risk at each limit, with its interval. In a power flow, of being past it. */
  get limitRisks() {
    const place = LIMITED.get(this.index);
    return [0, 1].map((side) => (place === undefined ? [NaN, NaN, NaN] : OUTPUTS.limit_risks.row(place, side)));
  }

  get isOutOfService() {
    return OUT_OF_SERVICE.has(this.index);
  }

  /** The share of samples at the lower and at the upper limit. */
  atLimits(method = SOLVES) {
    return DISTRIBUTIONS.at_limits.row(method, this.index);
  }

  format(value) {
    return fixed(value, OUTPUTS.decimals.values[this.index]);
  }

  /** Going here opens the output in the explorer. */
  get address() {
    return `#output=${encodeURIComponent(this.name)}`;
  }

  link(text = this.name) {
    return element("a", { href: this.address }, text);
  }
}

const ALL_OUTPUTS = OUTPUTS.names.map((_, index) => new Output(index));
const HEADLINE = ALL_OUTPUTS[OUTPUTS.headline];
