// The colours of the figures: python/lyapscan/plot.

export const NOTHING = "#F4F4F4";
export const OTHER = "#FF7F00";

export const CATEGORIES = "#88CCEE #CC6677 #DDCC77 #332288 #117733 #882255 #44AA99 #999933 #AA4499"
  .split(" ");
export const LINES = "#332288 #CC6677 #117733 #999933 #AA4499 #44AA99 #882255 #88CCEE #DDCC77"
  .split(" ");
/** @type {Record<number, string>} */
// deno-fmt-ignore
const HUES = {
  1: "#88CCEE", 3: "#CC6677", 5: "#DDCC77", 7: "#5544CC", 8: "#22A04A", 9: "#C2185B",
  11: "#44AA99", 13: "#A6B800", 15: "#B565E0", 17: "#0077BB", 19: "#B5651D", 21: "#EE3311",
  23: "#FF77CC", 24: "#00C8D7", 25: "#33CC00", 27: "#1100CC", 29: "#FF33FF", 31: "#22EEAA",
  33: "#FF9977", 35: "#5588FF", 37: "#FFBB33", 39: "#9933FF", 40: "#99EE77", 41: "#DD11AA",
  43: "#9977BB", 45: "#AAEE22", 47: "#88AA66", 49: "#FF3355", 51: "#AA8800", 53: "#44AAFF",
  55: "#EEDD22", 56: "#BB9966", 57: "#DD99FF", 59: "#9900BB", 61: "#669911", 63: "#0055BB",
  64: "#FF77FF",
};
const GOLDEN_ANGLE = 137;

/**
 * The colour that `period_colour` in python/lyapscan/plot/periods.py gives a period.
 * @param {number} period
 */
export function periodColour(period) {
  const doublings = Math.log2(period & -period) % 3;
  const family = period >> doublings;
  const hue = HUES[family] ??
    d3.hsl((family * GOLDEN_ANGLE) % 360, 0.7, 0.45).formatHex();
  const darker = d3.interpolateRgb(hue, "#000")(0.45);
  const paler = d3.interpolateRgb(hue, "#fff")(0.6);
  return [hue, darker, paler][doublings];
}

export const ANSWERED = new Map([
  ["fixed_point", "#88CCEE"],
  ["periodic", "#332288"],
  ["quasiperiodic", "#DDCC77"],
  ["chaotic", "#CC6677"],
  ["hyperchaotic", "#882255"],
  ["unstable_cycle", "#117733"],
  ["heteroclinic", "#44AA99"],
  ["noisy_stable", "#6699CC"],
  ["undecided", "#000000"],
]);

export const UNANSWERED = new Map([
  ["diverged", "#9A9A9A"],
  ["left_domain", "#5E5E5E"],
  ["collapsed", "#C4C4C4"],
  ["stiff", "#7A6A53"],
  ["chattering", "#4F6B5A"],
]);

/** @param {string} regime */
export function regimeColour(regime) {
  return ANSWERED.get(regime) || UNANSWERED.get(regime) || OTHER;
}

/**
 * As a pixel of ImageData.
 * @param {string} colour
 */
export function packed(colour) {
  const { r, g, b } = d3.rgb(colour);
  return new Uint32Array(Uint8ClampedArray.of(r, g, b, 255).buffer)[0];
}

/** Values to colours. A signed scale breaks at zero, with half of its length on each side. */
export class ColourScale {
  /**
   * @param {Pair} ends
   * @param {boolean} signed
   * @param {boolean} cyclic
   */
  constructor([low, high], signed, cyclic) {
    this.stops = signed && low < 0 && high > 0 ? [low, 0, high] : [low, high];
    /** @param {number} u */
    const negative = (u) => d3.interpolateBlues(1 - 0.75 * u);
    /** @param {number} u */
    const positive = (u) => d3.interpolateYlOrRd(0.25 + 0.75 * u);
    /** @param {number} u */
    const colour = (u) => {
      if (cyclic) return d3.interpolateTurbo(0.08 + 0.87 * u);
      if (!signed) return d3.interpolateYlGnBu(0.03 + 0.82 * u);
      if (this.stops.length === 2) return high <= 0 ? negative(u) : positive(u);
      return u < 0.5 ? negative(2 * u) : positive(2 * u - 1);
    };
    this.pixels = Uint32Array.from({ length: 256 }, (_, k) => packed(colour((k + 0.5) / 256)));
  }

  /** @param {number} value */
  pixel(value) {
    const { stops } = this;
    let share = (value - stops[0]) / (stops[1] - stops[0]);
    if (stops.length === 3) {
      share = value < 0 ? Math.min(share / 2, 0.499) : 0.5 + value / stops[2] / 2;
    }
    return this.pixels[Math.min(Math.max(Math.floor(256 * share), 0), 255)];
  }
}

/**
 * The range of all but a few extreme values, which would flatten the scale.
 * @param {number[]} values finite ones
 * @param {boolean} signed
 * @returns {Pair}
 */
export function usualEnds(values, signed) {
  const sorted = Float64Array.from(values).sort();
  /**
   * @param {Float64Array} part
   * @param {number} share
   */
  const at = (part, share) => (part.length ? part[Math.round(share * (part.length - 1))] : 0);
  let low = at(signed ? sorted.filter((value) => value < 0) : sorted, signed ? 0.02 : 0.001);
  let high = at(signed ? sorted.filter((value) => value > 0) : sorted, signed ? 0.995 : 0.999);
  if (low === high) return [low, low + (Math.abs(low) || 1)];
  // Round ends stay put while the plane fills in.
  if (signed) [low, high] = [low, high].map((end) => Number(end.toPrecision(2)));
  return signed ? [low, high] : d3.scaleLinear().domain([low, high]).nice(30).domain();
}
