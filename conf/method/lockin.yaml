# Defects and coating thickness from lock-in phases: a recording, a folder of them, or a table of frequency_hz and phase_deg.
name: lockin
bounds_um: [0.1, 1000] # the range in which every unknown layer is sought
phase_sd_deg: null # of a table's phases, by default from the residuals; added to a recording's noise
frequencies_hz: null # one for each recording, or all that one holds; by default from the waveform
use_amplitude: false # fit the amplitudes' ratios too; the lamp's swing must be equal at each frequency
calibration: null # a table of samples of known thickness, which gives the coatings' properties first
