// Keeps the view, the address and the parts of the page in step.
import { addressOf, viewFrom } from "./address.js";
import { ask, Channel } from "./api.js";
import { Controls } from "./controls.js";
import { Diagram } from "./diagram.js";
import { byId } from "./dom.js";
import { Editor } from "./editor.js";
import { ExportDialog } from "./export.js";
import { assignmentsOf } from "./lattice.js";
import { analysisFor } from "./layers.js";
import { PlaneMap } from "./map.js";
import { OrbitPanel } from "./orbit.js";
import { rounded } from "./words.js";

/** @type {(input: Axis) => Axis} */
const axisOf = ({ name, low, high, log }) => ({
  name,
  low: rounded(low, 15),
  high: rounded(high, 15),
  log,
});

/**
 * The view without what the model does not have.
 * @param {View} view
 * @param {Model} model
 * @returns {View}
 */
function fitted(view, model) {
  const names = model.inputs.map((input) => input.name);
  /** @type {(axis: Axis, other: Axis) => Axis} */
  const usable = (axis, other) => {
    if (names.includes(axis.name) && axis.name !== other.name) return axis;
    return axisOf(model.inputs.filter((input) => input.name !== other.name)[0]);
  };
  const x = usable(view.x, view.y);
  const y = usable(view.y, x);
  const set = new Map([...view.set].filter(([name]) => names.includes(name)));
  return {
    ...view,
    x,
    y,
    set,
    ...(x === view.x && y === view.y ? {} : { cell: null, line: null }),
  };
}

class Explorer {
  /**
   * @param {Model} model
   * @param {string[]} stored the axes of the result file that was opened, if any
   */
  constructor(model, stored) {
    this.first = this.model = model;
    this.stored = stored;
    const [x, y] = model.inputs.map(axisOf);
    /** @type {View} */
    this.home = {
      x,
      y,
      text: null,
      set: new Map(),
      field: "lyapunov_max",
      limits: [null, null],
      detail: 1.5,
      curves: 0,
      cell: null,
      line: null,
    };
    this.view = this.home;
    this.models = new Channel("model");
    /** @type {Change} */
    const change = (patch) => this.change(patch);
    this.map = new PlaneMap(this.view, model, change);
    this.controls = new Controls(
      this.view,
      model,
      change,
      (patch) => this.show({ ...this.view, ...patch }, this.model),
    );
    this.orbit = new OrbitPanel(model, change);
    this.diagram = new Diagram(model, change);
    this.editor = new Editor((text) => this.edit(text));
    new ExportDialog(this.map);
    byId("home").onclick = () => this.goHome();
    window.onpopstate = () => this.followAddress();
    let timer = 0;
    window.onresize = () => {
      clearTimeout(timer);
      timer = window.setTimeout(() => this.show(this.view, this.model), 300);
    };
  }

  /**
   * @param {Partial<View>} patch
   * @param {Model} model
   */
  change(patch, model = this.model) {
    this.show({ ...this.view, ...patch }, model);
    const address = addressOf(this.view, this.home);
    if (address !== location.hash) history.pushState(null, "", address);
  }

  /** The ranges that the present axes began with. */
  goHome() {
    const [x, y] = [this.view.x, this.view.y].map((axis) =>
      axisOf(
        [...this.first.inputs, ...this.model.inputs].filter((input) => input.name === axis.name)[0],
      )
    );
    this.change({ x, y });
  }

  async followAddress() {
    const view = viewFrom(location.hash, this.home);
    this.models.drop();
    if (view.text === null) return this.show(view, this.first);
    if (view.text === this.view.text) return this.show(view, this.model);
    const answer = await this.models.ask({ study: view.text });
    if (!answer) return;
    if (answer.model) return this.show(view, answer.model);
    this.show({ ...view, text: this.view.text }, this.model);
    this.editor.area.value = view.text;
    this.editor.complain(answer.error || "");
    this.editor.open(true);
  }

  /** @param {string} text */
  async edit(text) {
    const answer = await this.models.ask({ study: text });
    if (!answer) return;
    const { model } = answer;
    if (!model) return this.editor.complain(answer.error || "");
    /** @type {(of: Model, name: string) => number[]} */
    const values = (of, name) =>
      of.inputs.filter((input) => input.name === name).map((input) => input.value);
    // A value that was just typed into the study takes the place of a slider's.
    const set = new Map(
      [...this.view.set].filter(([name]) => values(model, name)[0] === values(this.model, name)[0]),
    );
    this.editor.accept(text);
    this.change({ text: text === this.first.text ? null : text, set }, model);
  }

  /**
   * @param {View} wanted
   * @param {Model} model
   */
  show(wanted, model) {
    const view = fitted(wanted, model);
    [this.view, this.model] = [view, model];
    document.title = `${model.name} – lyapscan`;
    byId("name").textContent = model.name;
    byId("description").textContent = model.description;
    this.editor.show(view.text === null ? this.first.text : view.text);
    this.controls.show(view, model);
    this.orbit.show(view, model);
    this.diagram.show(view, model);
    const set = assignmentsOf(view);
    const atHome = JSON.stringify([view.x, view.y, model.text, set]) ===
      JSON.stringify([this.home.x, this.home.y, this.first.text, []]);
    const analysis = analysisFor(view.field);
    const axes = atHome && !analysis ? this.stored : [];
    this.map.show(view, model, { study: model.text, set, axes, ...(analysis ? { analysis } : {}) });
  }
}

ask("start", {}).then(({ model, stored = [], error }) => {
  if (model) return new Explorer(model, stored).followAddress();
  byId("status").textContent = error || "";
  byId("status").dataset.state = "failed";
});
