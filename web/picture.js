// The planes on the map and their colours. Earlier planes show where the newest is still coarser.
import { COARSEST } from "./cells.js";
import { imageOf } from "./frame.js";
import { CodeColours, codesOf, fieldChoices, isAnalysed, layerOf } from "./layers.js";
import { ColourScale, packed, usualEnds } from "./palette.js";

/** @typedef {import("./cells.js").Plane} Plane */
/** @typedef {import("./frame.js").Frame} Frame */
/**
 * @typedef {object} Sheet
 * @property {Plane} plane
 * @property {HTMLCanvasElement} image
 * @property {string} painted what the image was painted from
 * @property {number} stride
 * @property {Set<Category>} categories
 */

const MOST_PLANES = 4;
const SAMPLE = 12000;

/**
 * @param {number[]} values
 * @returns {Pair}
 */
const ends = (values) => [values[0], values[values.length - 1]];

/**
 * Which of the evenly drawn `values` is at a pixel; out of range beyond them.
 * @param {number[]} values
 * @param {Scale} scale
 * @param {number} pixel
 */
function indexAt(values, scale, pixel) {
  const [first, last] = ends(values).map(scale);
  return Math.round(((pixel - first) / (last - first)) * (values.length - 1));
}

export class Picture {
  constructor() {
    /** @type {Sheet[]} the newest last */
    this.sheets = [];
    /** @type {Sheet[]} of the problem before, which stay until the new one has a picture */
    this.stale = [];
    this.colours = new CodeColours();
    this.field = "";
    /** @type {ColourScale | null} */
    this.scale = null;
    /** @type {Pair} */
    this.usual = [0, 1];
  }

  /** The sheet of the view itself. */
  get newest() {
    return this.sheets.length ? this.sheets[this.sheets.length - 1] : null;
  }

  /** @param {boolean} sameAxes whether the old picture may stand in for the new */
  retire(sameAxes) {
    const pictured = this.sheets.some((sheet) => sheet.stride < Infinity);
    this.stale = !sameAxes ? [] : pictured ? this.sheets : this.stale;
    this.sheets = [];
  }

  /** @param {Plane} plane */
  add(plane) {
    this.sheets = this.sheets.filter((sheet) => sheet.stride < Infinity).slice(1 - MOST_PLANES);
    const image = document.createElement("canvas");
    this.sheets.push({ plane, image, painted: "", stride: Infinity, categories: new Set() });
  }

  /**
   * Repaints what has changed.
   * @param {View} view
   * @param {Model} model
   */
  update(view, model) {
    const { newest } = this;
    if (!newest) return;
    newest.stride = newest.plane.stride();
    if (newest.stride < Infinity) this.stale = [];
    const known = fieldChoices(newest.plane, model.flow).some(([name]) => name === view.field);
    const field = known && isAnalysed(newest.plane, view.field) ? view.field : "lyapunov_max";
    if (field !== this.field) this.colours = new CodeColours();
    this.field = field;
    const guide = this.sheets.filter((sheet) => sheet.stride < Infinity).pop() || newest;
    this.chooseColours(guide, view, model);
    const look = JSON.stringify([field, this.scale && this.scale.stops, [...this.colours.named]]);
    for (const sheet of this.sheets) {
      const painted = `${sheet.plane.knownCount + sheet.plane.previewCount} ${look}`;
      if (sheet.painted !== painted) {
        this.paint(sheet, layerOf(field, sheet.plane, model, this.colours));
      }
      sheet.painted = painted;
    }
  }

  /**
   * From an even sample of a sheet's cells.
   * @param {Sheet} sheet
   * @param {View} view
   * @param {Model} model
   */
  chooseColours({ plane, stride }, view, model) {
    const sparse = 2 ** Math.ceil(Math.log2(Math.max(plane.count / SAMPLE, 1)) / 2);
    const { cells } = plane.sample(Math.min(Math.max(stride, sparse), COARSEST));
    const coded = codesOf(this.field, plane, model);
    if (coded) {
      this.colours.update(
        cells.map(coded.code),
        coded.nameOf,
        ["period", "forcing_cycles"].includes(this.field),
      );
    }
    const { category, value, signed } = layerOf(this.field, plane, model, this.colours);
    this.scale = null;
    if (!value) return;
    this.usual = usualEnds(
      cells.filter((cell) => !category(cell)).map(value).filter(Number.isFinite),
      signed,
    );
    const [low, high] = view.limits.map((end, k) => (end === null ? this.usual[k] : end));
    this.scale = new ColourScale(
      low < high ? [low, high] : this.usual,
      signed,
      this.field === "rotation_number",
    );
  }

  /**
   * @param {Sheet} sheet
   * @param {Layer} layer
   */
  paint(sheet, layer) {
    const { plane } = sheet;
    const pixels = new Uint32Array(plane.count);
    /** @type {Map<Category, number>} */
    const seen = new Map();
    for (let cell = 0; cell < plane.count; cell++) {
      if (!plane.known[cell]) continue;
      const category = layer.category(cell);
      if (category) {
        if (!seen.has(category)) seen.set(category, packed(category.colour));
        pixels[cell] = seen.get(category) || 0;
      } else if (layer.value && this.scale) {
        pixels[cell] = this.scale.pixel(layer.value(cell));
      }
    }
    const width = plane.x.length;
    for (let cell = 0; cell < plane.count; cell++) {
      if (plane.known[cell]) continue;
      const source = plane.standIn(cell % width, Math.floor(cell / width));
      if (source >= 0) pixels[cell] = pixels[source];
    }
    sheet.categories = new Set(seen.keys());
    imageOf(pixels, width, sheet.image);
  }

  /**
   * The finest last. A finished view is never covered.
   * @param {Sheet[]} sheets
   * @param {Frame} frame
   */
  static stacked(sheets, frame) {
    /** @param {Sheet} sheet */
    const coarseness = ({ plane, stride }) => {
      if (plane === sheets[sheets.length - 1].plane && stride === 1) return 0;
      const [x, y] = [ends(plane.x).map(frame.x), ends(plane.y).map(frame.y)];
      return (Math.min(stride, 1e6) ** 2 * Math.abs((x[1] - x[0]) * (y[1] - y[0]))) / plane.count;
    };
    return sheets.filter((sheet) => sheet.painted).sort((a, b) => coarseness(b) - coarseness(a));
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Frame} frame
   */
  draw(context, frame) {
    for (
      const { plane, image } of Picture.stacked(this.stale.length ? this.stale : this.sheets, frame)
    ) {
      frame.drawGrid(context, image, ends(plane.x), ends(plane.y));
    }
  }

  /**
   * The computed cell whose colour is at a point, and whether it only stands in for another.
   * @param {Frame} frame
   * @param {Pair} pixel
   */
  cellAt(frame, pixel) {
    for (const { plane } of Picture.stacked(this.sheets, frame).reverse()) {
      const [column, row] = [
        indexAt(plane.x, frame.x, pixel[0]),
        indexAt(plane.y, frame.y, pixel[1]),
      ];
      if (!(column >= 0 && column < plane.x.length && row >= 0 && row < plane.y.length)) continue;
      const cell = plane.standIn(column, row);
      if (cell < 0) continue;
      /** @type {Pair} */
      const place = [plane.x[cell % plane.x.length], plane.y[Math.floor(cell / plane.x.length)]];
      return { plane, cell, place, standsIn: cell !== row * plane.x.length + column };
    }
    return null;
  }
}
