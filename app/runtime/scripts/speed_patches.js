// The patch "restyling" of speed_patches.py, which also switches it off on a version that it was not tested with.
// Bokeh rewrites each renderer's style sheet at every paint, and then asks the browser for every colour and font, so the
// browser has to compute the page's styles again. We set all colours and fonts on the models, so this is not needed.
function skipRestyling() {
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
