# Simulate many random inspections into a labelled TSR dataset.
#
#   simgen generate recipe=paper
#   simgen generate recipe=field cases=500 'recipe.defects=[1,3]' out=datasets/mine
#   simgen generate onto=shots/ case=panel.yaml fps=30 pixel_mm=0.4 cases=200
#
# The same command resumes a broken run, and a larger cases= extends the dataset.
defaults:
  - /recipe: paper # a name or a YAML file; recipe.<key>=<value> changes part of it
  - /case: null # with onto=: the layers and the waveform of the recordings, as a name or a YAML file
  - /read: auto
  - _self_
cases: null # how many; by default the recipe's number
seed: 0 # a case depends only on the recipe, the seed and its number
workers: null # processes on this machine; by default one a core
cluster: null # local, or the address of a Dask scheduler, such as tcp://head:8786
frames: false # store every case's frames too: a hundred times the space
onto: null # recordings of sound parts, to put virtual flaws into; the recipe is then planted
fps: null # with onto=: frames a second, for files that do not say
pixel_mm: null # with onto=: the width of a pixel on the specimen, for files that do not say
out: datasets/${recipe.name} # folder for the dataset
overwrite: false # delete the dataset in out and start again
