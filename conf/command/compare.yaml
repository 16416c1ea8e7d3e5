# Compare the detector, the inverters and the classical methods on the same cases.
#
#   simgen compare data=datasets/paper cases=100 out=outputs/shipped
#   simgen compare data=datasets/paper cases=100 weights=runs/mine reuse=outputs/shipped
#   simgen compare data=datasets/field 'methods=[detector,resistance]'
#   simgen compare data=datasets/field 'methods=[tsr,my_code.find]'
#
# Tunes each method on val, and scores it on test and on the same plates without their defects.
# Writes report.html and comparison.csv, .md and .tex. The same command with the same out= resumes.
defaults:
  - /model: null # custom, with model.network._target_=, for weights of your own network
  - _self_
data: ??? # a dataset's folder
weights: null # a weights.pt, or for a mean [a,b] or a sweep's folder; by default the shipped weights
methods: [detector, combined, resistance, wall, tsr, phase, pca] # also fit3d, or your own as module.function
cases: null # use only the first so many test cases; each takes a few seconds
val_cases: null # and of val; by default as cases=
sound_plates: null # how many test cases are also run without their defects; by default all
reuse: null # the out= of an earlier comparison, whose results are used where they still apply
workers: null # processes; by default one a core
device: auto # a GPU when there is one; or cpu, cuda, cuda:1
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out
