# Score a detector, or any program's detections, on a labelled dataset.
#
#   simgen evaluate data=datasets/paper weights=runs/paper/weights.pt
#   simgen evaluate data=datasets/field split=all
#   simgen evaluate data=datasets/field detections=theirs.json
#   simgen evaluate data=datasets/field masks=predicted depths=predicted_depths
#
# Writes report.html and, with weights, detections.json: a COCO result list with every candidate.
defaults:
  - /model: null # custom, with model.network._target_=, for weights of your own network
  - _self_
data: ??? # a dataset's folder
weights: null # a weights.pt; by default the shipped weights
detections: null # or a COCO result list to score in place of weights; image_id is the case's number
masks: null # or a folder with probabilities or a mask for each case, named as in 000009.npy
depths: null # with masks=: likewise, maps of depth in millimetres
split: test # or val, train, all
threshold: 0.5 # the least score of a call; average precision does not depend on it
least_snr: 2 # the scores named *_clear count only defects of this signal-to-noise ratio or more
device: auto # a GPU when there is one; or cpu, cuda, cuda:1
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out
