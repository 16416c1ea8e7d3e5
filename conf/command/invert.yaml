# Estimate depths, thicknesses or diffusivity from a recording, with standard deviations.
#
#   simgen invert method=resistance input=panel.h5 case=panel.yaml
#   simgen invert method=fit3d input=panel.mat fps=30 pixel_mm=0.5 case=panel.yaml
#   simgen invert method=wall input=pipe.mat fps=1 pixel_mm=0.5 case=pipe.yaml
#   simgen invert method=flash input=shot.csv case=disc.yaml
#   simgen invert method=lockin input=phases.csv case=coating.yaml 'bounds_um=[1,200]'
#
# Writes maps.h5 and report.html, and for fit3d also fitted.yaml (a case) and rig.yaml (a recipe).
defaults:
  - /case: null # what is known, as a name or a YAML file; by default the case inside a simulated recording
  - /method: resistance
  - /read: auto
  - /prepare: auto
  - _self_
input: ??? # a recording; for flash and lockin also a table; for lockin also a folder of recordings
fps: null # frames a second, for a file that does not say
pixel_mm: null # width of a pixel on the specimen, for a file that does not say
bounds_um: null # lockin: [low,high] for every unknown thickness
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out
