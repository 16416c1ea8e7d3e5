# Fit the diffusivities and the waveform to one shot of a reference standard, and list what is found.
#
#   simgen calibrate input=standard.h5 case=standard.yaml
#   simgen calibrate input=standard.mat fps=30 pixel_mm=0.5 case=standard.yaml
#
# Writes calibrated.yaml, to give as case= from then on, and report.html.
defaults:
  - /case: null # the standard with its known defects, as a name or a YAML file; by default the case inside a simulated recording
  - /read: auto
  - /prepare: auto
  - _self_
input: ??? # a recording of the heated face, in which the standard may lie shifted, turned or mirrored
fps: null # frames a second, for a file that does not say
pixel_mm: null # width of a pixel on the specimen, for a file that does not say
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out
