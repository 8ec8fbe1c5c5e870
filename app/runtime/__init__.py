"""What keeps the dashboard running for many visitors. Nothing here knows about importance sampling.

Read `visit` (how a change reaches one browser tab) and `jobs` (how work runs without blocking other visitors) first.
`config` has a server's limits, `server` starts it, `workers` connects its processes, and `uploads` receives files.
`scripts` is the code that runs in the browser. Everything that touches private parts of Panel or Bokeh is in
`workarounds` (for their faults) and `speed_patches` (for speed).
"""
