# Say what a test can see: the smallest defect at each depth, and what a given defect needs.
#
#   simgen plan case=reference-panel 'depths_mm=[0.3,0.6,1.0]'
#   simgen plan case=panel.yaml defect.kind=insert defect.material=ptfe defect.thickness_mm=0.1
#   simgen plan case=panel.yaml defect.depth_mm=2 defect.diameter_mm=6
#
# Writes report.html.
defaults:
  - /case: reference-panel # the layers, the heating and the camera, as a name or a YAML file; its defects are not used
  - _self_
depths_mm: null # by default, each tenth of the thickness down to eight tenths
defect:
  kind: delamination # or insert, or hole (flat-bottomed, from the rear)
  thickness_um: 25 # of a delamination's air gap
  material: ptfe # of an insert
  thickness_mm: 0.1 # of an insert
  depth_mm: null # with diameter_mm: also give the duration, frame rate and energy that this defect needs
  diameter_mm: null # of that defect
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out
