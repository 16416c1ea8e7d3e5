# infers what the file does not say, and reports it
variable: null # which array holds the frames, in a MATLAB, HDF5 or npz file; a pattern such as *.png in a folder; a TIFF's channel; a column of pixels
time_axis: null # 0, 1 or 2: the array's axis that is time
start_s: null # when the heating starts, in seconds after the first frame; negative if before it
unit: null # of the values, after scale and offset: C, K, counts, ...
scale: 1.0 # multiplies every value, such as 0.04 for kelvin stored in 16 bits
offset: 0.0 # is then added
palette: null # of a video or pictures: iron, jet, gray, any of matplotlib's, or bar for the colour bar shown; _r reverses it
