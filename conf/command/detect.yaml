# Find defects in a recording, with their outlines and depths.
#
#   simgen detect input=panel.mat fps=30
#   simgen detect input=frames/ fps=50 pixel_mm=0.4 material=cfrp weights=runs/mine/weights.pt
#   simgen detect input=panel.h5 case=panel.yaml
#
# With case=, the resistance inverter measures the depth and resistance of what the detector finds.
# Writes detections.json, a COCO result list in pixels of the input, defects.csv and report.html.
defaults:
  - /case: null # a name or a YAML file with the specimen's layers and the waveform, for depths with deviations
  - /material: null # or just its material, as a name or a YAML file
  - /read: auto
  - /prepare: auto
  - _self_
input: ??? # a recording in any supported format
weights: null # a weights.pt; by default the shipped weights
fps: null # frames a second, where the file does not say
pixel_mm: null # the width of a pixel on the specimen, for sizes in millimetres
threshold: 0.5 # the least score that gets a box
measure: true # with case=, let the inverter measure; false keeps the detector's own depths
device: auto # a GPU when there is one; or cpu, cuda, cuda:1
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out
