# Run the whole chain in a few minutes: generate, train, evaluate, detect.
#
#   simgen demo
#   simgen demo cases=400 epochs=30
#
# Writes report.html, which also shows the shipped weights, and keeps what each step made:
# dataset/, training/, recording.h5 and detections.json.
defaults:
  - /recipe: paper # a name or a YAML file; recipe.<key>=<value> changes part of it
  - _self_
cases: 120 # how many inspections to simulate, ten or more
epochs: 40 # passes over them in training
seed: 1 # the shipped weights saw seed 0
workers: null # processes that simulate; by default one for each core
device: auto # a GPU when there is one; or cpu, cuda, cuda:1
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out
