// The buttons above each figure, and how figures follow the size of the page's text.

const views = (type) => [...(window.Bokeh?.index?.all_views() ?? [])].filter((view) => view.model.type === type);
const homes = new WeakMap();
const quietly = (model, values) => model.setv(values, { sync: false });
const ends = (plot) => [plot.x_range, plot.y_range].flatMap(({ start, end }) => [start, end]);

// Bokeh's own reset goes back to the ranges that a figure was made with, but the server changes our ranges later.
// So we remember the ranges to return to. If an end is not where zooming left it, the server has moved it.
function homeOf(plot) {
  const known = homes.get(plot);
  return ends(plot).map((now, i) => (known?.left[i] === now ? known.home[i] : now));
}

function zooming(plot, change) {
  const home = homeOf(plot);
  change();
  homes.set(plot, { home, left: ends(plot) });
}

function zoom({ model, frame }, factor) {
  zooming(model, () => {
    for (const [range, scale] of [[model.x_range, frame.x_scale], [model.y_range, frame.y_scale]]) {
      const [from, to] = [scale.compute(range.start), scale.compute(range.end)];
      const cut = ((to - from) * (1 - factor)) / 2;
      range.setv({ start: scale.invert(from + cut), end: scale.invert(to - cut) });
    }
  });
}

function unzoom(plot) {
  const home = homeOf(plot);
  [plot.x_range, plot.y_range].forEach((range, axis) => range.setv({ start: home[2 * axis], end: home[2 * axis + 1] }));
  homes.delete(plot);
}

const figureAt = (event) => views("Figure").find((view) => event.composedPath().includes(view.el));

function watchZooming() {
  const before = (event) => {
    const view = (event.type !== "wheel" || event.ctrlKey) && figureAt(event);
    if (!view || Object.hasOwn(view, "update_range")) return;
    const update = view.update_range.bind(view); // Bokeh's tools zoom through this method.
    view.update_range = (...given) => zooming(view.model, () => update(...given));
  };
  for (const type of ["pointerdown", "wheel"]) addEventListener(type, before, { capture: true, passive: true });
  addEventListener("dblclick", (event) => figureAt(event) && unzoom(figureAt(event).model));
}

function watchFigureButtons() {
  addEventListener("click", (event) => {
    const path = event.composedPath();
    const button = path.find((node) => node.dataset?.figure);
    if (!button) return;
    const heading = path.find((node) => node.dataset?.of);
    const view = views("Figure").find((figure) => figure.model.id === heading.dataset.of);
    const what = button.dataset.figure;
    if (what === "png" || what === "svg") save(heading, view, what);
    else if (what === "reset") unzoom(view.model);
    else zoom(view, what === "in" ? 0.6 : 1 / 0.6);
  });
}

const sizes = new WeakMap();

// A canvas ignores the style sheet, so its fonts have to be scaled here.
function scaleAndLabelFigures() {
  const scale = parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
  const resize = (model, name) => {
    if (!sizes.has(model)) sizes.set(model, {});
    const given = model[name]?.value ?? model[name];
    const base = (sizes.get(model)[name] ??= parseFloat(given));
    const size = `${Math.round(base * scale * 10) / 10}px`;
    if (base && size !== given) quietly(model, { [name]: model[name]?.value ? { value: size } : size });
  };
  for (const view of views("Figure")) {
    const plot = view.model;
    for (const axis of [...plot.below, ...plot.left]) {
      for (const name of ["axis_label_text_font_size", "major_label_text_font_size"]) resize(axis, name);
    }
    for (const part of [...plot.center, ...plot.renderers.map((renderer) => renderer.glyph)]) {
      if (part?.text_font_size) resize(part, "text_font_size");
    }
    // On a touch screen a drag has to scroll the page.
    if (matchMedia("(pointer: coarse)").matches) {
      for (const tool of plot.toolbar.tools) if (tool.type === "BoxZoomTool") quietly(tool, { active: false });
    }
    view.el.setAttribute("role", "img");
    view.el.setAttribute("aria-label", plot.tags[0] ?? "Figure");
  }
}

function watchFigures() {
  if (globalThis.psisFiguresWatched) return;
  globalThis.psisFiguresWatched = true;
  watchZooming();
  watchFigureButtons();
}
