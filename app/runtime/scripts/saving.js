// Save a figure with its title and legend, which are text above it on the page.

const SVG = "http://www.w3.org/2000/svg";

function node(name, attributes, text) {
  const made = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  if (text) made.textContent = text;
  return made;
}

// Draw the figure a second time, out of sight, with Bokeh's vector backend.
async function vectorsOf(view) {
  const { width, height } = view.el.getBoundingClientRect();
  const stage = document.createElement("div");
  stage.style.cssText = `position:fixed;left:-9999px;width:${width}px;--plot-height:${height}px`;
  document.body.append(stage);
  const backend = view.model.output_backend;
  view.model.setv({ output_backend: "svg" }, { silent: true, sync: false });
  let copy;
  try {
    copy = await Bokeh.require("core/build_views").build_view(view.model, { parent: null });
    copy.render_to(stage);
    for (let tries = 0; tries < 200 && !copy.has_finished(); tries++) await new Promise((go) => setTimeout(go, 15));
    await copy.ready;
    const text = copy.export("svg").ctx.get_serialized_svg(true);
    return [new DOMParser().parseFromString(text, "image/svg+xml").documentElement, width, height];
  } finally {
    view.model.setv({ output_backend: backend }, { silent: true, sync: false });
    copy?.remove();
    stage.remove();
  }
}

// Our own SVG pictures are styled by the style sheet, so those styles are copied into the saved picture.
function flattened(picture) {
  const { width, height } = picture.getBoundingClientRect();
  const copy = picture.cloneNode(true);
  const looks = ["fill", "stroke", "stroke-width", "stroke-dasharray", "opacity", "font", "text-anchor", "vector-effect"];
  const originals = picture.querySelectorAll("*");
  copy.querySelectorAll("*").forEach((element, index) => {
    const style = getComputedStyle(originals[index]);
    for (const name of looks) element.style.setProperty(name, style.getPropertyValue(name));
  });
  return [copy, width, height];
}

function titled(heading, [figure, width, height]) {
  const whole = node("svg", { "font-family": "Helvetica, Arial, sans-serif", fill: "#1d2733" });
  const ruler = document.createElement("canvas").getContext("2d");
  const measure = (text, font) => ((ruler.font = `${font} Helvetica, Arial, sans-serif`), ruler.measureText(text).width);
  const title = heading.querySelector("h3").textContent;
  const wide = Math.ceil(Math.max(width, measure(title, "bold 15px") + 16));
  whole.append(node("rect", { width: "100%", height: "100%", fill: "white" }));
  whole.append(node("text", { x: 8, y: 22, "font-size": 15, "font-weight": "bold" }, title));
  let [x, y] = [8, 42];
  for (const key of heading.querySelectorAll(".key")) {
    const [{ colour, mark }, label] = [key.dataset, key.lastElementChild.textContent];
    const length = 36 + measure(label, "12.5px");
    if (x > 8 && x + length > wide) [x, y] = [8, y + 18];
    if (mark.length === 1) whole.append(node("text", { x: x + 4, y, fill: colour, "font-size": 12.5 }, mark));
    else {
      const look = { "stroke-width": mark === "band" ? 9 : 2.5, opacity: mark === "band" ? 0.25 : 1 };
      const dashes = { dashed: "6 3", dotted: "2 3" }[mark] ?? "none";
      whole.append(node("line", { x1: x, x2: x + 18, y1: y - 4, y2: y - 4, stroke: colour, "stroke-dasharray": dashes, ...look }));
    }
    whole.append(node("text", { x: x + 22, y, "font-size": 12.5 }, label));
    x += length;
  }
  for (const [name, value] of Object.entries({ x: 0, y: y + 8, width, height })) figure.setAttribute(name, value);
  whole.append(figure);
  whole.setAttribute("width", wide);
  whole.setAttribute("height", Math.ceil(y + 12 + height));
  return [whole, title];
}

async function rasterised(blob, svg) {
  const [image, canvas] = [new Image(), document.createElement("canvas")];
  image.src = URL.createObjectURL(blob);
  await image.decode();
  [canvas.width, canvas.height] = ["width", "height"].map((name) => 2 * svg.getAttribute(name));
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return new Promise((done) => canvas.toBlob(done));
}

async function save(heading, view, format) {
  const [svg, title] = titled(heading, view ? await vectorsOf(view) : flattened(heading.parentElement.querySelector("svg")));
  const vectors = new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(format === "svg" ? vectors : await rasterised(vectors, svg));
  link.download = `${title.toLowerCase().match(/[\p{L}\p{N}]+/gu).slice(0, 8).join("-")}.${format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10_000);
}
