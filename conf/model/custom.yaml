# your own network: model.network._target_=my_nets.build, and any further keys of model.network
name: custom
epochs: 25 # unless epochs= is given
batch: 8 # images in a step
learning_rate: 0.001 # of AdamW, at its peak; it warms up, then falls to zero
weight_decay: 0.01
output: boxes # as torchvision's detectors give them; or dense, a logit and perhaps a depth for each pixel
inputs: features # or tsr, the six coefficients as they are stored; or bins, the rise in twelve bins of log time
feature_version: null # by default that of weights=, or else the newest
network:
  _target_: null # a function of channels and the other keys here, which returns the network
