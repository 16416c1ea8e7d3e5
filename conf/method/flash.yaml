# Diffusivity and Biot number from the rear face: a recording, or a table of time and signal.
name: flash
estimator: bayes # or a baseline: lm (Levenberg–Marquardt from Parker's value), parker
window_s: null # [start, end] to fit, beside the cold frames; by default all but the flash's spike
reference_px: null # [x0, y0, x1, y1] of the reference for conductivity_ratio; by default the image
signal_column: null # of a table; by default the first that warms, and is no row number, laser or trigger
pulse_column: null # of a table: a monitor of the pulse, used in place of the case's waveform
