# Turn a camera's file or a folder of frames into recording.h5, or a dataset into YOLO, COCO or npz.
#
#   simgen convert input=panel.mat fps=30 pixel_mm=0.4
#   simgen convert input="run 3/frames" fps=50 read.start_s=0.2
#   simgen convert input=recording.h5 format=pythermondt
#   simgen convert input=datasets/field format=yolo
#
# Reads HDF5, MATLAB, NumPy, TIFF, CSV and text; videos, PNG and JPEG, in grey or false colour;
# and Cedip PTW, edevis, InfraTec IRB, Telops HCC, and FLIR SFMOV, SEQ and CSQ.
# Keeps every frame and value as it is, and says what it inferred.
defaults:
  - /read: auto
  - _self_
input: ??? # a file, a folder with one file for each frame, or a dataset
fps: null # frames a second; needed if the file holds no times
pixel_mm: null # the width of a pixel on the specimen
format: simgen # or pythermondt, which writes recording.hdf5 with 16 bits a value; for a dataset yolo, coco or npz
out: null # folder for the results; by default a new one in outputs/
overwrite: false # replace results that are already in out
