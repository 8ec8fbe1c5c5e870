// Bokeh 3.9 and 3.10 give their widgets no names for a screen reader. Our widgets carry their name as their first tag.

const labelled = new WeakSet();

// A slider's further tags say whether it runs on a log scale, and whether it takes whole numbers.
function labelSlider(view, handle) {
  const { model } = view;
  const [, logarithmic, whole] = model.tags;
  const valueAt = (place) => {
    const value = logarithmic ? +(10 ** place).toPrecision(3) : +(+place).toFixed(2);
    return whole ? Math.round(place >= model.end - 1e-6 && logarithmic ? 10 ** place : value) : value;
  };
  const announce = () => {
    const values = { min: model.start, max: model.end, now: model.value };
    for (const [name, place] of Object.entries(values)) handle.setAttribute(`aria-value${name}`, valueAt(place));
    handle.setAttribute("aria-valuetext", valueAt(model.value).toLocaleString("en"));
  };
  handle.closest(".noUi-target").noUiSlider.on("update.spoken", () => queueMicrotask(announce));
  const step = (event) => {
    const way = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 5, PageDown: -5 }[event.key];
    if (!way || !logarithmic) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    const [now, next] = [valueAt(model.value), valueAt(model.value + (way * (model.end - model.start)) / 50)];
    const wanted = whole && next === now ? now + Math.sign(way) : next;
    model.value = Math.min(Math.max(Math.log10(wanted), model.start), model.end);
  };
  view.el.addEventListener("keydown", step, { capture: true });
}

function labelWidgets() {
  for (const view of ["Slider", "TextInput", "Switch", "Select"].flatMap(views)) {
    const control = view.shadow_el.querySelector(".noUi-handle, input, select") ?? view.el;
    if (!view.model.tags.length || labelled.has(control)) continue;
    labelled.add(control);
    control.setAttribute("aria-label", view.model.tags[0]);
    if (view.model.type === "Slider") labelSlider(view, control);
    if (view.model.type === "Switch") {
      const state = () => control.setAttribute("aria-checked", view.model.active);
      control.setAttribute("role", "switch");
      view.model.properties.active.change.connect(state);
      state();
      view.parent.child_views[0].el.addEventListener("click", () => (view.model.active = !view.model.active));
    }
  }
}
