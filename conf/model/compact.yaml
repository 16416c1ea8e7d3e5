# a small Faster R-CNN with outlines and depth, which trains in minutes on a CPU
name: compact
epochs: 25 # unless epochs= is given
batch: 16 # images in a step
learning_rate: 0.004 # at its peak; it warms up, then falls to zero
weight_decay: 0.1
features: full # or scaled or raw, the plainer inputs that it is compared with
feature_version: null # by default that of weights=, or else the newest
