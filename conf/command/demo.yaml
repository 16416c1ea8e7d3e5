# Inspect a simulated part, then run the whole chain: generate, train, evaluate, detect, measure.
#
#   simgen demo
#   simgen demo case=honeycomb-panel cases=400 epochs=30
#
# First writes first-result/report.html, with what the shipped detector finds in the part.
# Then writes report.html, which sets a newly trained detector beside the shipped one, and keeps
# what each step made: dataset/, training/, recording.h5 and detections.json.
defaults:
  - /case: stiffened-panel # the part of the first report, as a name or a YAML file
  - /recipe: paper # a name or a YAML file; recipe.<key>=<value> changes part of it
  - _self_
cases: 100 # how many inspections to simulate, ten or more
epochs: 14 # passes over them in training
seed: 1 # of the dataset and of the training
workers: null # processes that simulate; by default one for each core
device: auto # a GPU when there is one; or cpu, cuda, cuda:1
browser: true # open each report when it is ready, if this runs in a terminal on a desktop
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out
