# Train a defect detector on one dataset or several.
#
#   simgen train data=datasets/paper out=runs/paper
#   simgen train 'data=[datasets/field,datasets/mine]' weights=shipped epochs=5 model.learning_rate=0.001
#   torchrun --standalone --nproc-per-node=4 -m simgen train data=datasets/paper model=paper out=runs/gpu
#
# Writes weights.pt, curves.csv and report.html. The same command with the same out= resumes an
# interrupted run.
defaults:
  - /model: compact
  - _self_
data: ??? # a dataset's folder, or several as [a,b]
epochs: null # passes over the train split; by default the model's own number
weights: null # fine-tune these: a weights.pt, or shipped; by default training starts afresh
cases: null # use only so many cases of each dataset
seed: 0
device: auto # a GPU when there is one; or cpu, cuda, cuda:1
workers: 0 # processes that read cases ahead, which helps a GPU
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out, and do not resume
