// The page's data, as report/encoding.py packed it.

const ARRAY_TYPES = { float64: Float64Array, float32: Float32Array, uint16: Uint16Array, uint32: Uint32Array };
const MISSING = 65535; // the code of an unknown value in a rough array

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

/** All `count` values, of which those with a bit in `repeats` are the same as the one `lag` places before. */
function withRepeats(stored, count, repeats, lag) {
  const values = new stored.constructor(count);
  for (let at = 0, next = 0; at < count; at++)
    values[at] = repeats[at >> 3] & (128 >> (at & 7)) ? values[at - lag] : stored[next++];
  return values;
}

/** An array of any number of axes. */
class Packed {
  constructor({ shape, type, base64, lag, repeats, least, step }) {
    const stored = new ARRAY_TYPES[type](bytesOf(base64).buffer);
    const count = shape.reduce((product, length) => product * length, 1);
    const values = repeats ? withRepeats(stored, count, bytesOf(repeats), lag) : stored;
    Object.assign(this, { shape, least, step, values });
  }

  /** The values along the last axis, given an index on each of the others. */
  row(...indices) {
    const row = indices.reduce((sum, index, axis) => sum * this.shape[axis] + index, 0);
    const length = this.shape.at(-1);
    const stored = Array.from(this.values.subarray(row * length, (row + 1) * length));
    if (!this.step) return stored;
    return stored.map((code) => (code === MISSING ? NaN : this.least.values[row] + code * this.step.values[row]));
  }
}

const DATA = JSON.parse(document.getElementById("data").textContent, (key, value) =>
  value?.base64 === undefined ? value : new Packed(value),
);

const indices = (count) => Array.from({ length: count }, (_, index) => index);
const known = (values) => values.filter(Number.isFinite);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const least = (values) => known(values).reduce((a, b) => Math.min(a, b), Infinity);
const greatest = (values) => known(values).reduce((a, b) => Math.max(a, b), -Infinity);

function median(values) {
  const sorted = known(values).sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
