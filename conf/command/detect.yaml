# Find defects in recordings, with their outlines and depths.
#
#   simgen detect input=panel.mat fps=30
#   simgen detect input=frames/ fps=50 pixel_mm=0.4 material=cfrp weights=runs/mine/weights.pt
#   simgen detect input=panel.h5 case=panel.yaml
#   simgen detect input=shots/ fps=50 ignore=fasteners.png reference=sound.seq
#
# With case=, the resistance inverter measures the depth and resistance of what the detector finds.
# Writes detections.json, a COCO result list in pixels of the input, defects.csv and report.html.
# With several recordings each gets a folder, and those three files cover them all. The same command
# resumes a stopped batch, which fails if a recording could not be read or was not heated.
defaults:
  - /case: null # a name or a YAML file with the specimen's layers and the waveform, for depths with error bars
  - /material: null # or just its material, as a name or a YAML file
  - /model: null # custom, with model.network._target_=, for weights of your own network
  - /read: auto
  - /prepare: auto
  - _self_
input: ??? # a recording in any supported format; or several, as a folder, '[a,b]' or 'shots/*.seq'
weights: null # a weights.pt; by default the shipped weights
fps: null # frames a second, where the file does not say
pixel_mm: null # the width of a pixel on the specimen, for sizes in millimetres
threshold: 0.5 # the least score that gets a box
measure: true # with case=, an inverter measures each defect: true (resistance), fit3d (3-D, a few seconds each) or false
ignore: null # where nothing is called: a mask image, or polygons in pixels as '[[[x,y],...]]' or in a JSON file
reference: null # a recording of a sound part of the same design, whose features are not called
device: auto # a GPU when there is one; or cpu, cuda, cuda:1
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out
