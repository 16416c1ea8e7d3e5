# a U-Net, which gives each pixel a probability and a depth
name: unet
epochs: 25 # unless epochs= is given
batch: 8 # images in a step
learning_rate: 0.003 # of AdamW, at its peak; it warms up, then falls to zero
weight_decay: 0.01
width: 16 # channels of the first of four levels; each level doubles them
inputs: features # or tsr, the six coefficients as they are stored; or bins, the rise in twelve bins of log time
feature_version: null # by default that of weights=, or else the newest
