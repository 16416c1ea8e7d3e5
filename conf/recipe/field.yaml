# What inspectors meet, drawn widely. It is fixed, so that figures can be compared.
# A number may be a constant, a distribution such as [uniform, 1, 2], or a bare [low, high], which
# is drawn evenly in its logarithm (a count, evenly). A share is the probability that a case has it.
kind: field
cases: 3000
case: {} # any keys of a case, with distributions; they replace what is drawn below

# The plate
pixels: [128, 128]
view_mm: [20, 500] # the longer side of the plate, which fills the image
families: # or {weight: 1, layers: [...]}, with the layers of a case
  - {weight: 4, materials: [cfrp], thickness_mm: [1, 8]}
  - {weight: 2, materials: [gfrp], thickness_mm: [1, 8]}
  - {weight: 2.5, materials: [pvc, polycarbonate, pmma], thickness_mm: [1.5, 10]}
  - {weight: 1.5, materials: [paint, epoxy], thickness_mm: [0.15, 1.2], substrates: [steel, aluminium, stainless], substrate_mm: [1, 5]}
plates:
  convection: [3, 25]
  ambient_c: [uniform, 15, 30]
  conductivity_factor: [0.75, 1.35] # on the library's value
  anisotropy_exponent: [uniform, -0.3, 0.5] # along / across the fibre is raised to 1 + this
  layups: [[0], [0, 90], [0, 90], [45, -45], [0, 45, 90, -45], [0, 45, 90, -45], [0, 60, -60]]
  ply_mm: [0.125, 0.4] # a lay-up is repeated and mirrored until its plies are about this thick
  turn_deg: [choice, [0, 90]] # added to every ply's angle

# The defects
defects: [0, 6] # a crowded plate may take fewer
defect_px: [4, 64] # the longer side of a defect's box
defect_kinds: # a kind's own depth_mm, size_mm and shapes replace depths, defect_px and outlines.shapes
  delamination:
    weight: 0.55
    depth_mm: null
    size_mm: null
    shapes: null
    thickness_um: [1, 500] # of the gap
    under_coating: 0.8 # on a coated plate, the share that lie between coating and substrate
  insert:
    weight: 0.24
    depth_mm: null
    size_mm: null
    shapes: null
    materials: [ptfe, ptfe, epoxy, water, brass]
    thickness_mm: [0.05, 1]
    thickest: 0.9 # as a fraction of the wall under the insert's top
  hole:
    weight: 0.18
    depth_mm: null
    size_mm: null
    shapes: null
    substrate_left: [uniform, 0.1, 0.6] # on a coated plate, the fraction of the metal that remains
  wedge:
    weight: 0.03
    depth_mm: null
    size_mm: null
    shapes: null
    substrate_left: [uniform, 0.1, 0.6]
    height: [uniform, 0.5, 2] # of the flanks, in depths
depths:
  fraction: [power, [uniform, 0.3, 1], 2] # of the greatest depth, which is the smaller of:
  of_wall: 0.8 # times the thickness of the plate, or of its coating
  of_reach: 0.9 # times sqrt(diffusivity × duration)
outlines:
  shapes: [polygon, rectangle, ellipse, blob] # there is also circle
  aspect: [sometimes, 0.5, 1, [uniform, 0.35, 1]] # the shorter side over the longer
  vertices: [3, 8] # of a polygon
  roughness: 0.4 # of a blob
  aligned: 0.6 # the share that are square to the plate, as planted defects are
  misalignment_deg: [normal, 0, 2]
placing:
  gap_px: 3 # at least, between two defects
  widest: 0.9 # as a fraction of the plate's shorter side

# The heating
rise_k: [0.4, 8] # roughly, at the last frame; the lamps' energy follows from it
long_pulses: 0.25 # the share of cases heated by a long pulse; the others get a flash
waveforms:
  pulse_length: [0.02, 0.4] # as a fraction of the recording
  flash_s: [0.001, 0.01]
  longest_flash_frames: 0.5
  tails: 0.4 # the share of flashes that glow on
  tail_frames: [0.05, 1] # the time constant of that glow
lamps:
  uniform: 0.08 # the share of cases that are lit evenly; the others have Gaussian lamps
  count: [1, 2]
  peak: 1.2 # the sum of their peaks, over the energy that gives rise_k
  imbalance: [uniform, 0.8, 1.2] # a factor on each lamp
  centre: [uniform, -0.1, 1.1] # as a fraction of each side of the view
  sigma: [0.45, 3] # likewise

# The camera
frames: [40, 400]
duration: # in units of thickness² / diffusivity of the plate, its coating or its front skin
  plain: [0.15, 2]
  coated: [1, 10]
  sandwich: [1, 12]
  shortest_s: 0.5
  longest_s: 200
noise_k: [0.008, 0.1] # the standard deviation of a pixel
noise:
  noiseless: 0.08 # the share of cases with none
  white: [clip, [uniform, -0.3, 1.3], 0, 1] # the fraction of the variance; the rest is 1/f^beta
  beta: [uniform, 0.5, 1.1]
  lowest_cycles: 0.2 # the band of the 1/f noise, in cycles a recording
  highest_cycles: [8, 40]
camera_effects: true # false switches off all of flaws
flaws:
  cold_frames: [sometimes, 0.35, 0, [integers, 1, 10]]
  start_s: {share: 0.25, earliest_frames: 1.5, latest: 0.2} # latest is a fraction of the recording
  texture:
    share: 0.65
    sd: [0.003, 0.05]
    grain_px: [0.4, 4]
    stretch: [sometimes, 0.2, [loguniform, 1, 8], 1] # of the grain, along x and along y
    woven: 0.2
    weave_px: [3, 14]
  stripes: {share: 0.4, rows_k: [0.002, 0.04], columns_k: [0.002, 0.04], flicker: [uniform, 0, 1]}
  blur_px: {share: 0.6, value: [0.4, 1.5]}
  # At this fraction of the peak rise, and only where the peak is least_peak times the last rise.
  saturation_c: {share: 0.2, level: [uniform, 0.55, 1], least_peak: 5}
  # From finest_k to twice that or, if coarser, to what leaves the peak and the last rise these steps.
  quantisation_k: {share: 0.25, finest_k: 0.01, peak_steps: 100, rise_steps: 10}
  dead_pixels: {share: 0.25, value: [0.0001, 0.003]}

# Cells no smaller than a pixel: ample beside the spread of the cases, and far quicker.
mesh: {refine: 0.6, min_cell_px: 1, rise_error: 0.03}
