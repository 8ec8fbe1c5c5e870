"""Jobs, workers, uploads, the server, and everything that works around Panel or Bokeh."""
