// The shapes that the page's modules share. Only the type checker reads this file.

// Debian's D3 comes without declarations.
// deno-lint-ignore no-explicit-any
declare const d3: any;

type Pair = [number, number];

interface Scale {
  (value: number): number;
  invert(position: number): number;
  domain(): Pair;
  ticks(count: number): number[];
}

interface Span {
  low: number;
  high: number;
  log: boolean;
}

interface Axis extends Span {
  name: string;
}

/** A parameter or initial value, with a range to start from. */
interface Input extends Axis {
  value: number;
  position: number;
  initial: boolean;
  positive: boolean;
  boxed: boolean;
}

interface Model {
  name: string;
  description: string;
  flow: boolean;
  state: string[];
  inputs: Input[];
  text: string;
  mostCells: number;
}

/** All that the address holds. */
interface View {
  x: Axis;
  y: Axis;
  /** The study, if it has been edited. */
  text: string | null;
  set: Map<string, number>;
  field: string;
  limits: [number | null, number | null];
  /** The least size of a cell, in pixels. */
  detail: number;
  /** The bifurcations that are shown: 0 for none, 1 for equilibria, else the longest period. */
  curves: number;
  cell: Pair | null;
  line: [number, number, number, number] | null;
}

type Change = (patch: Partial<View>) => void;

/** What the server needs to build a study. */
interface Problem {
  study: string;
  set: string[];
  axes: string[];
  /** What is computed besides the scan, for the layer in view. */
  analysis?: string;
}

interface Field {
  name: string;
  meaning: string;
  row: number;
  flags: string[];
}

interface Layout {
  axes: number[][];
  rows: number;
  kept: number;
  fields: Field[];
}

interface Category {
  name: string;
  colour: string;
}

/** What a field looks like. A cell with a category has that colour; the others use the scale. */
interface Layer {
  category(cell: number): Category | null;
  value: ((cell: number) => number) | null;
  signed: boolean;
}

/** A point has a number for each name, and a curve a list. */
interface Bifurcating<Value> {
  type: string;
  period: number;
  parameters: Record<string, Value>;
  state: Record<string, Value>;
  state_min?: Record<string, Value>;
  state_max?: Record<string, Value>;
}

interface Bifurcations {
  curves: (Bifurcating<number[]> & { stable: boolean[] })[];
  points: Bifurcating<number>[];
  warnings: string[];
}

interface Basins {
  attractors: { number: number; regime: string; period: number; share: number }[];
  labels: number[];
  regimes: number[];
  regimeNames: string[];
}

interface Commands {
  study: string;
  needsFile: boolean;
  scan: string;
  submit: string;
}

/** The messages of an answer, merged. */
interface Answer {
  error?: string;
  done?: boolean;
  compiling?: boolean;
  /** Whether the cells that follow will come again, with their final results. */
  preview?: boolean;
  progress?: number;
  layout?: Layout;
  model?: Model;
  stored?: string[];
  curves?: Bifurcations;
  basins?: Basins;
  commands?: Commands;
  file?: ArrayBuffer;
}

interface Listener {
  message?(message: Answer): void;
  numbers?(numbers: Float64Array): void;
}
