// Results as they arrive.

/** The server sends every 32nd cell along each axis, then the rest of every 16th, and so on. */
export const COARSEST = 32;
/** The share of a pass's cells at which it is shown, so that a few slow ones do not delay it. */
const [ENOUGH, ENOUGH_OF_COARSEST] = [0.97, 0.9];

export class Cells {
  /**
   * @param {Layout} layout
   * @param {number} count
   */
  constructor(layout, count) {
    this.layout = layout;
    this.count = count;
    this.values = new Float64Array(layout.rows * count);
    this.known = new Uint8Array(count);
    /** The cells that have their final results. */
    this.knownCount = 0;
    this.previewCount = 0;
    this.fields = new Map(layout.fields.map((field) => [field.name, field]));
  }

  /**
   * @param {Float64Array} frame the cells' numbers, then their results row by row
   * @param {boolean} isPreview whether they will come again
   */
  take(frame, isPreview = false) {
    const { values, count } = this;
    const length = frame.length / (this.layout.rows + 1);
    const numbers = Int32Array.from(frame.subarray(0, length));
    for (let row = 0; row < this.layout.rows; row++) {
      for (let k = 0; k < length; k++) {
        values[row * count + numbers[k]] = frame[(row + 1) * length + k];
      }
    }
    for (const cell of numbers) this.known[cell] = 1;
    if (isPreview) this.previewCount += length;
    else this.knownCount += length;
  }

  /**
   * A field's value in each cell. It is empty if there is no such field.
   * @param {string} name
   */
  row(name, offset = 0) {
    const field = this.fields.get(name);
    if (!field) return new Float64Array(0);
    const first = (field.row + offset) * this.count;
    return this.values.subarray(first, first + this.count);
  }

  /**
   * The names of a coded field's values.
   * @param {string} name
   */
  flags(name) {
    const field = this.fields.get(name);
    return field ? field.flags : [];
  }

  /**
   * @param {string} name
   * @param {number} cell
   */
  flag(name, cell) {
    return this.flags(name)[this.row(name)[cell]] || "none";
  }
}

export class Plane extends Cells {
  /** @param {Layout} layout */
  constructor(layout) {
    super(layout, layout.axes[0].length * layout.axes[1].length);
    this.x = layout.axes[0];
    this.y = layout.axes[1];
  }

  /**
   * The nearest computed cell of a coarser pass, or -1.
   * @param {number} column
   * @param {number} row
   */
  standIn(column, row) {
    const width = this.x.length;
    for (let stride = 1; stride <= COARSEST; stride *= 2) {
      const i = Math.min(column + (stride >> 1), width - 1) & -stride;
      const j = Math.min(row + (stride >> 1), this.y.length - 1) & -stride;
      if (this.known[j * width + i]) return j * width + i;
    }
    return -1;
  }

  /**
   * The computed cells among every `stride`-th along each axis, and how many there could be.
   * @param {number} stride
   */
  sample(stride) {
    const cells = [];
    let all = 0;
    for (let row = 0; row < this.y.length; row += stride) {
      for (let column = 0; column < this.x.length; column += stride, all++) {
        if (this.known[row * this.x.length + column]) cells.push(row * this.x.length + column);
      }
    }
    return { cells, all };
  }

  /** Of the finest pass that is there, but for a few slow cells. Infinite before the first. */
  stride() {
    if (this.knownCount >= ENOUGH * this.count) return 1;
    let finest = Infinity;
    for (let stride = COARSEST; stride > 1; stride /= 2) {
      const { cells, all } = this.sample(stride);
      if (cells.length < (stride === COARSEST ? ENOUGH_OF_COARSEST : ENOUGH) * all) break;
      finest = stride;
    }
    return finest;
  }
}
