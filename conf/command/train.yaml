# Train a defect detector on datasets, or on a stream of new examples.
#
#   simgen train data=datasets/paper out=runs/paper
#   simgen train 'data=[datasets/field,datasets/mine]' weights=shipped epochs=5 model.learning_rate=0.001
#   simgen train recipe=workshop steps=2000 workers=1
#   torchrun --standalone --nproc-per-node=4 -m simgen train data=datasets/paper model=paper out=runs/gpu
#
# Writes weights.pt, curves.csv and report.html. The same command with the same out= resumes an
# interrupted run.
defaults:
  - /model: compact
  - /recipe: null # simulate examples from this as they are needed; with data=, half of each batch
  - _self_
data: null # a dataset's folder, or several as [a,b]
steps: null # batches to learn from; by default epochs= passes over data=, or else 2000
epochs: null # passes over the train split; by default the model's own number
weights: null # fine-tune these: a weights.pt, or shipped; by default training starts afresh
cases: null # use only so many cases of each dataset
seed: 0
device: auto # a GPU when there is one; or cpu, cuda, cuda:1
workers: 0 # processes that read or simulate cases ahead
objective: val_ap50 # what a sweeper such as Optuna's maximises; or val_ap, val_pixel_iou
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out, and do not resume
