// The plane in view: asks for its cells, and draws them with all that lies on top.
import { Channel } from "./api.js";
import { Plane } from "./cells.js";
import { Curves } from "./curves.js";
import { byId, fillSelect, inputById, make } from "./dom.js";
import { factsOf, placeText } from "./facts.js";
import { Frame } from "./frame.js";
import { Gestures } from "./gestures.js";
import { axesOf } from "./lattice.js";
import { analysisFor, fieldChoices } from "./layers.js";
import { Legend } from "./legend.js";
import { Picture } from "./picture.js";
import { axisLabels, numeral } from "./words.js";

export class PlaneMap {
  /**
   * @param {View} view
   * @param {Model} model
   * @param {Change} change
   */
  constructor(view, model, change) {
    this.view = view;
    this.model = model;
    /** @type {Problem} what is on the map */
    this.request = { study: "", set: [], axes: [] };
    this.problem = "";
    this.subject = "";
    this.names = "";
    this.channel = new Channel("plane");
    this.picture = new Picture();
    this.legend = new Legend();
    this.curves = new Curves(() => this.refresh());
    this.frame = new Frame(byId("map"), (context) => this.paint(context));
    this.gestures = new Gestures(this.frame, change, (pixel) => {
      const found = this.picture.cellAt(this.frame, pixel);
      change({ cell: found && !found.standsIn ? found.place : this.gestures.placeOf(pixel) });
    });
    /** @type {Pair | null} */
    this.pointer = null;
    this.frame.surface.on("mousemove.hover", () => this.hover(this.frame.pointer(d3.event)));
    this.frame.surface.on("mouseleave.hover pointerdown.hover", () => this.hover(null));
    this.timer = 0;
  }

  /**
   * @param {View} view
   * @param {Model} model
   * @param {Problem} problem with axes only if a result file gives them
   */
  show(view, model, problem) {
    const { frame } = this;
    this.view = view;
    this.model = model;
    frame.ranges = { x: view.x, y: view.y };
    frame.labels = axisLabels(view, model);
    frame.arrange();
    // The cells stay when a panel takes some of the map's room.
    const subject = JSON.stringify([problem, view.x, view.y, view.detail, innerWidth, innerHeight]);
    if (subject !== this.subject) {
      const axes = problem.axes.length
        ? problem.axes
        : axesOf(view, [frame.box.width, frame.box.height], model.mostCells);
      this.compute({ ...problem, axes });
    }
    this.subject = subject;
    this.curves.show(view, { study: problem.study, set: problem.set, axes: problem.axes });
    this.refresh();
  }

  /** @param {Problem} request */
  async compute(request) {
    const withPreviews = { ...request, previews: true };
    if (this.channel.hasAsked(withPreviews)) return;
    const { x, y } = this.view;
    const names = JSON.stringify([x.name, x.log, y.name, y.log]);
    const problem = JSON.stringify([request.study, request.set, request.analysis, names]);
    if (problem !== this.problem) this.picture.retire(names === this.names);
    [this.request, this.problem, this.names] = [request, problem, names];

    const started = performance.now();
    /** @type {Plane | null} */
    let plane = null;
    let isPreview = false;
    this.report("waiting", "Computing…", 0);
    const answer = await this.channel.ask(withPreviews, {
      message: ({ layout, compiling, preview }) => {
        if (preview !== undefined) isPreview = preview;
        if (layout) this.picture.add(plane = new Plane(layout));
        if (compiling) this.report("waiting", "Preparing the model…", 0);
      },
      numbers: (numbers) => {
        if (!plane || numbers.length === 0) return;
        plane.take(numbers, isPreview);
        // Painting takes from the same cores, so it slows down once the picture has its shape.
        const wait = Math.min((performance.now() - started) / 6, 500);
        this.timer = this.timer || window.setTimeout(() => this.showProgress(), wait);
      },
    });
    if (!answer) return;
    clearTimeout(this.timer);
    this.timer = 0;
    this.refresh();
    if (answer.error) return this.report("failed", answer.error, 0);
    const size = answer.layout ? answer.layout.axes.map((axis) => axis.length).join(" × ") : "";
    this.report(
      "done",
      `${size} cells in ${((performance.now() - started) / 1000).toFixed(1)} s`,
      1,
    );
  }

  showProgress() {
    this.timer = 0;
    this.refresh();
    const { newest } = this.picture;
    if (
      !newest || byId("status").dataset.state === "failed" ||
      newest.plane.knownCount === newest.plane.count
    ) return;
    const { plane, stride } = newest;
    const done = plane.knownCount / plane.count;
    const text = `${Math.floor(100 * done)}% of ${plane.x.length} × ${plane.y.length} cells`;
    this.report(stride < Infinity ? "preview" : "waiting", text, done);
  }

  /**
   * @param {"waiting" | "preview" | "done" | "failed"} state
   * @param {string} text
   * @param {number} done
   */
  report(state, text, done) {
    byId("status").textContent = text;
    byId("status").dataset.state = state;
    byId("progress").setAttribute("value", String(done));
    byId("preview").hidden = state === "done";
    byId("preview").textContent = this.picture.stale.length ? "Earlier picture" : "Preview";
  }

  refresh() {
    const { picture } = this;
    picture.update(this.view, this.model);
    this.frame.draw();
    this.hover(this.pointer);
    if (picture.stale.length || !picture.newest) return;
    fillSelect(
      byId("field"),
      fieldChoices(picture.newest.plane, this.model.flow),
      analysisFor(this.view.field) ? this.view.field : picture.field,
    );
    byId("limits").hidden = !picture.scale;
    inputById("limit-low").placeholder = numeral(picture.usual[0]);
    inputById("limit-high").placeholder = numeral(picture.usual[1]);
    this.legend.drawKeys(picture.newest.categories, this.curves.keys());
  }

  /** @param {CanvasRenderingContext2D} context */
  paint(context) {
    const { frame, view } = this;
    this.picture.draw(context, frame);
    if (!this.picture.stale.length) this.legend.drawBar(this.picture.scale, frame.box);
    frame.overlay.selectAll("*").remove();
    this.curves.draw(frame.overlay.append("g"), frame, view);
    /** @param {string} path */
    const mark = (path) => {
      if (path.includes("NaN")) return;
      for (const kind of ["halo", "stroke"]) {
        frame.overlay.append("path").attr("class", kind).attr("d", path);
      }
    };
    /** @type {(x: number, y: number, radius: number) => string} */
    const ring = (x, y, radius) => `M${x - radius},${y}a${radius},${radius} 0 1 1 0,0.01`;
    /** @type {(from: number[], to: number[]) => string} */
    const segment = (from, to) =>
      `M${from}L${to}${ring(from[0], from[1], 2)}${ring(to[0], to[1], 2)}`;
    const { sketch } = this.gestures;
    if (sketch && sketch.tool === "box") {
      mark(`M${sketch.from}H${sketch.to[0]}V${sketch.to[1]}H${sketch.from[0]}Z`);
    }
    if (sketch && sketch.tool === "line") {
      mark(segment(sketch.from, sketch.to));
    } else if (view.line) {
      const [x0, y0, x1, y1] = view.line;
      mark(segment([frame.x(x0), frame.y(y0)], [frame.x(x1), frame.y(y1)]));
    }
    if (view.cell) mark(ring(frame.x(view.cell[0]), frame.y(view.cell[1]), 7));
  }

  /** @param {Pair | null} pixel */
  hover(pixel) {
    this.pointer = pixel;
    const tip = byId("hover");
    const found = pixel && this.picture.cellAt(this.frame, pixel);
    tip.hidden = !found;
    if (!found || !pixel) return;
    const { plane, cell, place, standsIn } = found;
    const { field } = this.picture;
    const [, title] = fieldChoices(plane, this.model.flow).find(([name]) => name === field) || [];
    const listed = !/^(state_|observed_|rotation|attractors|settling|invasion)/.test(field) ||
      !title;
    tip.replaceChildren(
      make("h2", {}, placeText(this.view, this.model, place)),
      factsOf(
        plane,
        cell,
        this.model,
        listed ? [] : [[title[0].toLowerCase() + title.slice(1), numeral(plane.row(field)[cell])]],
      ),
      standsIn ? make("p", { className: "note" }, "the nearest cell so far") : "",
    );
    const { left, top, width, height } = this.frame.box;
    tip.style.left = `${left + pixel[0] + (pixel[0] > width / 2 ? -tip.offsetWidth - 14 : 14)}px`;
    tip.style.top = `${top + pixel[1] + (pixel[1] > height / 2 ? -tip.offsetHeight - 14 : 14)}px`;
  }
}
