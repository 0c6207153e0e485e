// What each field looks like: categories, a colour scale, or both.
import {
  ANSWERED,
  CATEGORIES,
  NOTHING,
  OTHER,
  periodColour,
  regimeColour,
  UNANSWERED,
} from "./palette.js";
import { subscript, symbol, words } from "./words.js";

/** @typedef {import("./cells.js").Plane} Plane */

const MOST_PERIODS = 28;
const NONE = { name: "none", colour: NOTHING };
const OTHERS = { name: "other", colour: OTHER };
const ZERO = { name: "zero", colour: "#FFFFFF" };
const REGIMES = new Map(
  [...ANSWERED.keys(), ...UNANSWERED.keys()].map((name) => [
    name,
    { name: words(name), colour: regimeColour(name) },
  ]),
);
const AT_REST = { name: "equilibrium", colour: "#2F4F5F" };
const NO_SPIKES = { name: "0", colour: "#9FB7C9" };

const TITLES = new Map([
  ["lyapunov_max", "Largest Lyapunov exponent"],
  ["regime", "Regime"],
  ["period", "Period"],
  ["kaplan_yorke", "Kaplan-Yorke dimension"],
  ["survival", "Survival"],
  ["attractors", "Coexisting attractors"],
  ["rotation_number", "Rotation number"],
  ["forcing_cycles", "Forcing periods per cycle"],
  ["cycle_time", "Duration of the cycle"],
  ["lyapunov_error", "Error of the largest exponent"],
  ["undecided_reason", "Why undecided"],
  ["escape_probability", "Share of the realisations that escape"],
]);
/** The layers that need more than a scan, with what each asks of the server. */
const ANALYSES = new Map([
  ["permanent", { title: "Permanence", analysis: "invasion" }],
  ["coexistence", { title: "Which attractors coexist", analysis: "starts" }],
  ["settling_time", { title: "Settling time", analysis: "settle" }],
]);
const PERMANENCE = new Map([
  ["yes", { name: "permanent", colour: regimeColour("fixed_point") }],
  ["no", { name: "not permanent", colour: regimeColour("quasiperiodic") }],
  ["unknown", { name: "unknown", colour: regimeColour("undecided") }],
]);
const STATISTICS = new Map([
  ["mean", "Mean"],
  ["min", "Minimum"],
  ["max", "Maximum"],
]);

/**
 * What the server must compute besides the scan; empty for nothing.
 * @param {string} field
 */
export function analysisFor(field) {
  return field.startsWith("invasion_rate:") ? "invasion" : ANALYSES.get(field)?.analysis ?? "";
}

/**
 * Whether the plane has the rows that a field needs from such an analysis.
 * @param {Plane} plane
 * @param {string} field
 */
export function isAnalysed(plane, field) {
  return !analysisFor(field) || plane.fields.has(field === "coexistence" ? "basin_label:1" : field);
}

/**
 * The fields that can be shown, with their titles.
 * @param {Plane} plane
 * @param {boolean} flow
 */
export function fieldChoices(plane, flow) {
  const choices = [...TITLES].filter(([name]) => name === "survival" || plane.fields.has(name));
  if (flow) {
    choices[0][1] = "Exponent λ₁, or λ₂ on a cycle";
    choices[2][1] = "Maxima or spikes per cycle";
  }
  for (const [name, { title }] of ANALYSES) choices.push([name, title]);
  for (const name of plane.fields.keys()) {
    const rate = /^invasion_rate:(.*):(.*)$/.exec(name);
    if (rate) {
      const residents = rate[1] === "none"
        ? "an empty habitat"
        : rate[1].split("+").map(symbol).join(", ");
      choices.push([name, `Rate at which ${symbol(rate[2])} invades ${residents}`]);
    }
    const exponent = /^lyapunov_(\d+)$/.exec(name);
    const statistic = /^(?:state|observed)_(mean|min|max):(.*)$/.exec(name);
    if (exponent) choices.push([name, `Exponent λ${subscript(exponent[1])}`]);
    const risk = /^extinction_(probability|time):(.*)$/.exec(name);
    if (risk) {
      const what = risk[1] === "time" ? "Mean time" : "Probability";
      choices.push([name, `${what} of extinction of ${symbol(risk[2])}`]);
    }
    if (statistic) {
      choices.push([name, `${STATISTICS.get(statistic[1])} of ${symbol(statistic[2])}`]);
    }
  }
  return choices;
}

/** Colours for the commonest codes in view. A code keeps its colour for as long as it is shown. */
export class CodeColours {
  constructor() {
    /** @type {Map<number, Category>} */
    this.named = new Map();
  }

  /**
   * @param {number[]} codes of a sample of the cells
   * @param {(code: number) => string} nameOf
   * @param {boolean} periods whether the codes are periods, each of which has a fixed colour
   */
  update(codes, nameOf, periods) {
    const counts = new Map();
    for (const code of codes) if (code > 0) counts.set(code, (counts.get(code) || 0) + 1);
    const commonest = [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a))
      .slice(0, periods ? MOST_PERIODS : CATEGORIES.length);
    for (const code of this.named.keys()) if (!commonest.includes(code)) this.named.delete(code);
    for (const code of commonest.filter((each) => !this.named.has(each)).sort((a, b) => a - b)) {
      // As in the figures, the codes 1 to 9 have their own colours, and others take what is left.
      const taken = [...this.named.values()].map((each) => each.colour);
      const free = [CATEGORIES[code - 1], ...CATEGORIES].find((c) => c && !taken.includes(c));
      this.named.set(code, { name: nameOf(code), colour: periods ? periodColour(code) : free });
    }
  }

  /** @param {number} code */
  category(code) {
    return this.named.get(code) || OTHERS;
  }
}

/**
 * The sets of extinct variables, or of labels, that have been seen. A number has too few bits to code any set.
 * @type {Map<string, number>}
 */
const SETS = new Map();

/** @param {string} names */
function codeOfSet(names) {
  const code = SETS.get(names) ?? SETS.size + 1;
  SETS.set(names, code);
  return code;
}

/**
 * A field of whole numbers, 0 where it has none, with the name of each; else null.
 * @param {string} field
 * @param {Plane} plane
 * @param {Model} model
 * @returns {{code: (cell: number) => number, nameOf: (code: number) => string} | null}
 */
export function codesOf(field, plane, model) {
  if (["period", "forcing_cycles", "attractors"].includes(field)) {
    const counts = plane.row(field);
    return { code: (cell) => counts[cell], nameOf: String };
  }
  if (field === "coexistence") {
    const places = [...plane.fields.keys()].filter((name) => name.startsWith("basin_label:")).map((
      name,
    ) => plane.row(name));
    return {
      code: (cell) => {
        const labels = places.map((row) => row[cell]).filter((label) => label > 0);
        return labels.length ? codeOfSet(labels.sort((a, b) => a - b).join(" + ")) : 0;
      },
      nameOf: (code) => [...SETS.keys()][code - 1],
    };
  }
  if (field !== "survival") return null;
  const extinct = model.state.map((name) => plane.row(`extinct:${name}`));
  /** @param {string[]} gone */
  const outcome = (
    gone,
  ) => (gone.length ? `${gone.map(symbol).join(", ")} extinct` : "all persist");
  if (2 ** extinct.length <= CATEGORIES.length) {
    // Each possible outcome has its own colour, which is the one that the figures give it.
    return {
      code: (cell) => extinct.reduce((code, row, i) => code + (row[cell] ? 2 ** i : 0), 1),
      nameOf: (code) => outcome(model.state.filter((_, i) => (code - 1) & (2 ** i))),
    };
  }
  return {
    code: (cell) => codeOfSet(model.state.filter((_, i) => extinct[i][cell]).join(",")),
    nameOf: (code) => outcome([...SETS.keys()][code - 1].split(",").filter(Boolean)),
  };
}

/**
 * The category of a cell whose regime is one of `names`.
 * @param {Plane} plane
 * @param {string[]} names
 */
function regimesAmong(plane, names) {
  const regime = plane.row("regime");
  const table = plane.flags("regime").map((name) =>
    (names.includes(name) && REGIMES.get(name)) || null
  );
  return (/** @type {number} */ cell) => table[regime[cell]];
}

/**
 * @param {Plane} plane
 * @param {number} k counted from 1
 * @param {boolean} acrossLoops on an unforced cycle the largest is zero, so the second is shown
 * @returns {Layer}
 */
function exponentLayer(plane, k, acrossLoops) {
  const unanswered = regimesAmong(plane, [...UNANSWERED.keys()]);
  const periodic = regimesAmong(plane, ["periodic"]);
  const [own, second, signs] = [`lyapunov_${k}`, "lyapunov_2", "spectrum_class"].map((name) =>
    plane.row(name)
  );
  const classes = plane.flags("spectrum_class");
  const zeros = [["zero_negative", "zero_zero"], ["zero_zero", "positive_zero"]][k - 1] || [];
  const isZero = classes.map((name) => zeros.includes(name));
  const loop = acrossLoops && second.length > 0 ? classes.indexOf("zero_negative") : -1;
  /** @param {number} cell */
  const isLoop = (cell) => signs[cell] === loop && periodic(cell) !== null;
  return {
    category: (cell) => unanswered(cell) || (isZero[signs[cell]] && !isLoop(cell) ? ZERO : null),
    value: (cell) => (isLoop(cell) ? second[cell] : own[cell]),
    signed: true,
  };
}

const REASONS = new Map();

/**
 * @param {string} field
 * @param {Plane} plane
 * @param {Model} model
 * @param {CodeColours} colours
 * @returns {Layer}
 */
export function layerOf(field, plane, model, colours) {
  const exponent = /^lyapunov_(\d+|max)$/.exec(field);
  if (exponent) {
    return exponentLayer(plane, Number(exponent[1]) || 1, model.flow && exponent[1] === "max");
  }
  /** @param {Layer["category"]} category */
  const categories = (category) => ({ category, value: null, signed: false });
  if (field === "regime") return categories(regimesAmong(plane, [...REGIMES.keys()]));

  const values = plane.row(field);
  if (field === "undecided_reason") {
    const table = plane.flags(field).map((name, k) => {
      if (!REASONS.has(name)) {
        REASONS.set(name, { name: words(name), colour: [NOTHING, ...CATEGORIES, OTHER][k] });
      }
      return REASONS.get(name);
    });
    return categories((cell) => table[values[cell]]);
  }
  if (field === "permanent") {
    const table = plane.flags(field).map((name) => PERMANENCE.get(name) || NONE);
    return categories((cell) => table[values[cell]]);
  }
  if (field.startsWith("invasion_rate:")) {
    return {
      category: (cell) => (Number.isNaN(values[cell]) ? NONE : null),
      value: (cell) => values[cell],
      signed: true,
    };
  }
  const unanswered = regimesAmong(plane, [...UNANSWERED.keys(), "undecided"]);
  const coded = codesOf(field, plane, model);
  if (coded && field === "coexistence") {
    return categories((cell) => (coded.code(cell) > 0 ? colours.category(coded.code(cell)) : NONE));
  }
  if (!coded) {
    // These do not depend on the verdict.
    const isRisk = /^(extinction|escape)_/.test(field);
    return {
      category: (cell) =>
        (!isRisk && unanswered(cell)) || (Number.isNaN(values[cell]) ? NONE : null),
      value: (cell) => values[cell],
      signed: false,
    };
  }
  const resting = regimesAmong(plane, ["fixed_point"]);
  const cycling = regimesAmong(plane, ["periodic"]);
  /** @param {number} cell */
  const uncounted = (cell) => (resting(cell) ? AT_REST : cycling(cell) ? NO_SPIKES : NONE);
  return categories((cell) => {
    const code = coded.code(cell);
    return unanswered(cell) || (code > 0 ? colours.category(code) : uncounted(cell));
  });
}
