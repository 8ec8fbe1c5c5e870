// Bokeh 3.9 and 3.10 rewrite each renderer's style sheet at every paint, and then ask the browser for every colour and
// font, which makes it work the page's styles out again. Ours are all set on the models, and in pixels.
function spareRestyling() {
  const visuals = Bokeh.require("core/visuals/visual").VisualProperties?.prototype;
  if (visuals?._get_css_value) visuals._get_css_value = () => "";
  const plots = Bokeh.require("models/plots/plot_canvas").PlotView?.prototype;
  if (plots && "base_font_size" in plots) Object.defineProperty(plots, "base_font_size", { value: 13 });
  const sheets = Bokeh.require("core/dom").InlineStyleSheet?.prototype;
  const update = sheets?._update;
  if (update) {
    sheets._update = function (css) {
      if (css !== this.css) update.call(this, css);
    };
  }
}
