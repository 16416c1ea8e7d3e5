# Simulate one inspection by finite elements.
#
#   simgen simulate case=benchmark1
#   simgen simulate case=panel.yaml case.camera.noise=cooled interior=true
#   simgen simulate case.defects.0.thickness_um=1,5,10 --multirun
#
# Writes recording.h5 and report.html.
defaults:
  - /case: benchmark1 # a name or a YAML file; case.<key>=<value> changes part of it
  - /solver: krylov
  - _self_
interior: false # also give the temperature inside: a cross-section, and interior.vtr for ParaView
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out
