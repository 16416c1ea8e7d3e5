# Parts and scenes as workshops have them. It builds on field.yaml, which explains the other keys.
# A share of 0 switches one kind of structure or clutter off, and leaves the rest of a case as it is.
defaults:
  - field
  - _self_
kind: workshop
cases: 4000

# The part
view_mm: [25, 500] # the longer side of what the camera sees
families:
  - {weight: 8, materials: [cfrp], thickness_mm: [1, 8]}
  - {weight: 3, materials: [gfrp], thickness_mm: [1, 10]}
  - {weight: 3, materials: [pvc, polycarbonate, pmma], thickness_mm: [1.5, 10]}
  - {weight: 2, materials: [paint, epoxy], thickness_mm: [0.15, 1.2], substrates: [steel, aluminium, stainless], substrate_mm: [1, 5]}
  - {weight: 0.5, materials: [steel, stainless, titanium], thickness_mm: [2, 10], view_mm: [60, 500]}
  - weight: 1 # a painted laminate
    layers:
      - {material: paint, thickness_mm: [loguniform, 0.04, 0.25]}
      - {material: [choice, [cfrp, gfrp]], thickness_mm: [loguniform, 1, 5], angles_deg: [0, 45, 90, -45, -45, 90, 45, 0]}
  - weight: 2
    materials: [cfrp, cfrp, gfrp]
    thickness_mm: [0.4, 1.6]
    view_mm: [40, 300]
    core:
      - {material: epoxy, thickness_mm: [uniform, 0.08, 0.25]} # the adhesive film
      - thickness_mm: [loguniform, 6, 25]
        honeycomb:
          wall: [choice, [aluminium, aramid_paper]]
          cell_mm: [choice, [3.2, 4.8, 6.4, 9.5]]
          wall_mm: [uniform, 0.04, 0.1]
          fillet_height_mm: [uniform, 0.1, 0.6]
          angle_deg: [sometimes, 0.7, [choice, [0, 90]], [uniform, 0, 60]]
          origin_mm: [[uniform, 0, 10], [uniform, 0, 10]]
  - weight: 1
    materials: [cfrp, gfrp, gfrp]
    thickness_mm: [0.6, 3]
    core:
      - {material: epoxy, thickness_mm: [uniform, 0.2, 0.6]} # resin in the foam's open cells
      - {material: foam, thickness_mm: [loguniform, 5, 30]}
framing:
  edges_seen: [choice, [0, 0.4, 1], [4, 3, 3]] # the probability for each edge; 0 is a close-up
  margin: [0.02, 0.25] # beside an edge that is seen, as a fraction of the view
  overhang: [sometimes, 0.25, 0, [loguniform, 0.03, 0.3]] # of the part beyond the view, likewise
structure: # a size is drawn in mm, and kept between least_px and most_px
  outline: {share: 0.3, shapes: [rounded, chamfered, trapezoid, ellipse, notched], cut: [uniform, 0.15, 0.8]}
  askew: {share: 0.2, angle_deg: [sometimes, 0.8, [normal, 0, 4], [uniform, -45, 45]]}
  curvature: {share: 0.15, slope_deg: [10, 50], both_ways: 0.25, crest: [uniform, 0.25, 0.75]}
  stiffeners:
    share: 0.18
    count: [1, 4]
    size: {mm: [15, 60], least_px: 6, most_px: 50} # the width of the foot
    thickness: [0.4, 1.5] # of the foot, over that of the plate
    aligned: 0.8 # the share that run along the part's edges
    pitch: [1.8, 5] # in widths
    web_height: [sometimes, 0.7, [uniform, 0.4, 1], 0] # in widths
    ending: 0.2 # the share that end within the view
  ply_drops:
    share: 0.18
    count: [choice, [1, 2, 3], [3, 1, 1]] # steps
    aligned: 0.7
    corners: 0.2 # the share that turn a corner
    spacing: [0.1, 0.4] # between steps, as a fraction of the view
    left: [uniform, 0.35, 0.85] # the fraction of the thickness after the last step
    taper: [sometimes, 0.5, [uniform, 0.1, 1], 0] # in spacings
  doublers:
    share: 0.1
    count: [1, 2]
    size: {mm: [30, 200], least_px: 25, most_px: 110}
    thickness: [0.3, 1.5]
    shapes: [rectangle, rectangle, circle, ellipse]
    taper: [sometimes, 0.5, [uniform, 0.03, 0.15], 0] # in sizes
  openings:
    share: 0.14
    count: [1, 2]
    size: {mm: [15, 120], least_px: 10, most_px: 60}
    shapes: [rectangle, rectangle, circle, ellipse, polygon]
    rounding: [uniform, 0.1, 1]
  holes:
    share: 0.22
    rows: [1, 2]
    count: [1, 8] # in a row
    size: {mm: [3, 20], least_px: 2.5, most_px: 28}
    guides: [line, edge, circle, scattered] # what a row follows
    aligned: 0.8
    pitch: [2.2, 8] # in diameters
    edge_distance: [1.5, 3] # in diameters
  fasteners:
    share: 0.22
    rows: [1, 2]
    count: [2, 10]
    size: {mm: [3, 10], least_px: 2, most_px: 16} # the shank's diameter
    guides: [line, edge, stiffener, stiffener, circle, scattered]
    aligned: 0.8
    pitch: [1.8, 6]
    edge_distance: [1.2, 2.5]
    materials: [titanium, aluminium, steel, stainless]
    head: [sometimes, 0.7, [uniform, 1.4, 2], 1] # in shanks
    bare: 0.5 # the share with unpainted heads, which have:
    emissivity: [0.1, 0.6]
    absorptivity: [uniform, 0.3, 0.7]

# The defects. A kind that the part cannot have is not drawn.
defects: [sometimes, 0.25, 0, [integers, 1, 6]]
defect_px: [sometimes, 0.06, [uniform, 50, 100], [loguniform, 4, 50]]
defect_kinds:
  delamination: {weight: 0.42}
  insert: {weight: 0.2}
  hole: {weight: 0.14}
  wedge: {weight: 0.02}
  disbond:
    weight: 0.6
    size_mm: null
    shapes: [blob, ellipse, rectangle]
    thickness_um: [10, 500]
    least_reach: 0.65 # it is drawn only where sqrt(diffusivity × duration) is this much of its depth
  water: {weight: 0.4, size_mm: null, shapes: [blob, ellipse], fill: [0.05, 1]}
  porosity:
    weight: 0.08
    depth_mm: null
    size_mm: null
    shapes: [blob, blob, ellipse]
    height: [uniform, 0.3, 0.95] # as a fraction of the wall under its top
    conductivity_share: [uniform, 0.35, 0.85]
  impact:
    weight: 0.14
    depth_mm: null
    size_mm: null
    shapes: [circle, ellipse]
    height: [uniform, 0.4, 0.95]
    thickness_um: [3, 100]
    width_share: [uniform, 0.3, 0.7]
    top_share: [uniform, 0.2, 0.7]
depths: {fraction: [power, [uniform, 0.25, 1], 2], of_wall: 0.85}
sites: # the weights of where a defect lies
  anywhere: 7
  touching: 1.2 # structure, or an edge of the part
  beside: 1.2 # the same, but beside_gap of its radius away
  border: 0.6 # cut by the border of the view
  beside_gap: [0.1, 1.5]
  least_seen: 0.5 # the fraction of a defect that is on the part and in view

# The heating
still_heating: 0.12 # the share of recordings that end with the lamps on
long_pulses: 0.3 # of the others
waveforms: {pulse_length: [0.02, 0.7], tail_frames: [0.05, 3]}
lamps: {uniform: 0.1, count: [1, 3], sigma: [0.3, 3]}
rise_k: [0.4, 10]
duration: {plain: [0.12, 3]}

# Clutter: all that is seen, and is neither defect nor structure. Its name labels its mask.
#   to:     the list of the case that it joins; or scene or camera, whose keys it sets
#   figure: its shape and place. Lengths are fractions of the view's longer side
#   keys:   as in a case. [times, scale, x] is x times one of this case's view_mm, pixel_mm, wall_mm,
#           duration_s, frame_s, view_mm_s (one view a recording), rise_k, peak_k or energy
clutter_level: [choice, [0.2, 1, 2.5], [2, 5, 3]] # a case has this many chances at each kind
clutter:
  finish: {share: 1, to: scene, keys: {absorptivity: [uniform, 0.6, 0.95], emissivity: [uniform, 0.8, 0.96]}}

  paint:
    share: 0.1
    count: [1, 3]
    to: marks
    figure: {shape: [choice, [rectangle, blob, ellipse, circle, polygon]], size: [loguniform, 0.04, 0.5], aspect: [uniform, 0.3, 1], aligned: 0.5, at: &often_by_a_defect [sometimes, 0.15, defect, anywhere]}
    keys:
      absorptivity: [uniform, 0.25, 0.98]
      emissivity: [uniform, 0.75, 0.97]
      layer: [sometimes, 0.4, {material: paint, thickness_mm: [loguniform, 0.02, 0.15]}]
  livery: # another colour over much of the part
    share: 0.04
    to: marks
    figure: {shape: [choice, [rectangle, ellipse]], size: [uniform, 1, 2], aspect: [loguniform, 0.1, 0.8], aligned: 0.6, at: border}
    keys: {absorptivity: [uniform, 0.25, 0.95], emissivity: [uniform, 0.8, 0.97]}
  lettering:
    share: 0.1
    count: [1, 3]
    to: marks
    figure: {shape: text, text: ABCDEFGHKLMNOPRSTUVWXZ0123456789+-#, letters: [integers, 1, 8], size: [loguniform, 0.035, 0.2], aligned: 0.75, at: *often_by_a_defect}
    keys: {absorptivity: [uniform, 0.15, 1], emissivity: [uniform, 0.55, 0.97]}
  pen:
    share: 0.07
    count: [1, 4]
    to: marks
    figure: {shape: [choice, [line, line, ring]], size: [loguniform, 0.08, 0.7], aspect: [uniform, 0.6, 1], width: [loguniform, 0.004, 0.02], bend_deg: [sometimes, 0.7, [loguniform, 10, 200], 0], at: *often_by_a_defect}
    keys: {absorptivity: [uniform, 0.2, 1], emissivity: [uniform, 0.4, 0.97]}
  grid: # ruled lines
    share: 0.025
    count: [1, 2]
    to: marks
    figure: {shape: line, size: 2, width: [loguniform, 0.003, 0.012], aligned: 1, copies: [integers, 3, 9], pitch: [uniform, 0.12, 0.3]}
    keys: {absorptivity: [uniform, 0.3, 1], emissivity: [uniform, 0.6, 0.97]}
  tape:
    share: 0.09
    count: [1, 3]
    to: marks
    figure: {shape: line, size: [loguniform, 0.1, 1.2], width: [loguniform, 0.03, 0.15], aligned: 0.5, at: [choice, [anywhere, edge, defect], [5, 2, 1]]}
    keys:
      absorptivity: [uniform, 0.3, 0.97]
      emissivity: [uniform, 0.8, 0.97]
      layer: {material: pvc, thickness_mm: [loguniform, 0.04, 0.25]}
  label:
    share: 0.08
    count: [1, 2]
    to: marks
    figure: {shape: [choice, [rectangle, rectangle, circle]], size: [loguniform, 0.05, 0.35], aspect: [uniform, 0.3, 1], aligned: 0.7, at: *often_by_a_defect}
    keys:
      absorptivity: [uniform, 0.15, 0.8]
      emissivity: [uniform, 0.7, 0.95]
      layer: {material: [choice, [pvc, aramid_paper]], thickness_mm: [loguniform, 0.05, 0.25]}
  foil: # and bare metal, which mirror the room
    share: 0.06
    count: [1, 3]
    to: marks
    figure: {shape: [choice, [rectangle, rectangle, circle, blob]], size: [loguniform, 0.03, 0.35], aspect: [loguniform, 0.2, 1], aligned: 0.5}
    keys: {absorptivity: [uniform, 0.08, 0.5], emissivity: [loguniform, 0.04, 0.5]}
  targets: # a row of reference marks
    share: 0.04
    to: marks
    figure: {shape: [choice, [circle, rectangle]], size: [loguniform, 0.02, 0.08], aligned: 0.8, copies: [integers, 2, 7], pitch: [uniform, 0.12, 0.4]}
    keys: {absorptivity: [uniform, 0.1, 1], emissivity: [uniform, 0.1, 0.97]}
  dirt:
    share: 0.07
    count: [3, 25]
    to: marks
    figure: {shape: blob, size: [loguniform, 0.008, 0.06], aspect: [uniform, 0.4, 1]}
    keys: {absorptivity: [uniform, 0.5, 1], emissivity: [uniform, 0.7, 0.98]}
  scratches:
    share: 0.05
    count: [1, 8]
    to: marks
    figure: {shape: line, size: [loguniform, 0.05, 0.6], width: [loguniform, 0.002, 0.008], bend_deg: [uniform, 0, 25]}
    keys: {absorptivity: [uniform, 0.3, 1], emissivity: [uniform, 0.3, 0.98]}
  sealant: # beads and drops of sealant or resin
    share: 0.04
    count: [1, 3]
    to: marks
    figure: {shape: [choice, [line, blob]], size: [loguniform, 0.04, 0.5], aspect: [uniform, 0.3, 1], width: [loguniform, 0.015, 0.05], bend_deg: [uniform, 0, 60]}
    keys: {absorptivity: [uniform, 0.4, 0.97], layer: {material: epoxy, thickness_mm: [loguniform, 0.05, 0.6]}}
  touch: # handprints and damp spots
    share: 0.06
    count: [1, 4]
    to: marks
    figure: {shape: [choice, [blob, ellipse]], size: [loguniform, 0.05, 0.3], aspect: [uniform, 0.4, 1]}
    keys: {warm_k: [times, rise_k, [uniform, -0.3, 0.5]], fade_s: [times, duration_s, [loguniform, 0.1, 3]]}

  mottling:
    share: 0.2
    to: unevenness
    keys:
      of: [choice, [absorptivity, emissivity]]
      sd: [loguniform, 0.01, 0.1]
      size_mm: [times, view_mm, [[loguniform, 0.01, 0.25], [loguniform, 0.01, 0.25]]]
      angle_deg: &any_angle [sometimes, 0.6, [choice, [0, 45, 90, 135]], [uniform, 0, 180]]
  uneven_laminate:
    share: 0.2
    to: unevenness
    keys:
      of: [choice, [conductivity, capacity]]
      sd: [loguniform, 0.01, 0.07]
      size_mm: [times, view_mm, [[loguniform, 0.02, 0.5], [loguniform, 0.015, 0.2]]]
      angle_deg: *any_angle
  fibres: # tows and weave, just under the surface
    share: 0.12
    to: unevenness
    keys:
      of: [choice, [conductivity, capacity]]
      sd: [loguniform, 0.03, 0.2]
      size_mm: [times, pixel_mm, [[loguniform, 3, 80], [loguniform, 0.7, 3]]]
      weave_mm: [sometimes, 0.5, [times, pixel_mm, [loguniform, 3, 16]]]
      depth_mm: [times, wall_mm, [0, [loguniform, 0.03, 0.25]]]
      angle_deg: *any_angle
  early_pattern: # it fades with the first frames
    share: 0.12
    to: unevenness
    keys:
      of: [choice, [absorptivity, emissivity]]
      sd: [loguniform, 0.02, 0.25]
      size_mm: [times, view_mm, [[loguniform, 0.01, 0.3], [loguniform, 0.01, 0.3]]]
      fade_s: [times, duration_s, [loguniform, 0.005, 0.1]]
      angle_deg: *any_angle

  backdrop:
    share: 0.8
    to: background
    keys:
      warm_k: [normal, 0, 1.5]
      rise_k: [times, peak_k, [sometimes, 0.25, 0, [loguniform, 0.01, 0.8]]]
      cooling_s: &any_cooling [sometimes, 0.4, [times, duration_s, [loguniform, 0.02, 2]]]
      mottle: [loguniform, 0.01, 0.35]
      mottle_mm: [times, view_mm, [loguniform, 0.02, 0.4]]
  fixtures: # behind the part
    share: 0.3
    count: [1, 4]
    to: background
    figure: {shape: [choice, [line, rectangle, circle, blob]], size: [loguniform, 0.08, 1.2], aspect: [loguniform, 0.15, 1], width: [loguniform, 0.02, 0.15], aligned: 0.7, at: [choice, [edge, border]]}
    keys:
      warm_k: [normal, 0, 2.5]
      rise_k: [times, peak_k, [loguniform, 0.02, 1.2]]
      cooling_s: *any_cooling
      mottle: [uniform, 0, 0.2]
      blur_mm: [times, pixel_mm, [loguniform, 0.3, 3]]

  clamps:
    share: 0.1
    count: [1, 4]
    to: obstacles
    figure: {shape: [choice, [rectangle, rectangle, circle, polygon]], size: [loguniform, 0.07, 0.3], aspect: [uniform, 0.3, 1], aligned: 0.8, at: edge}
    keys: &in_front
      warm_k: [normal, 0, 0.7]
      rise_k: [times, peak_k, [loguniform, 0.02, 1.5]]
      cooling_s: *any_cooling
      mottle: [uniform, 0, 0.2]
      blur_mm: [times, pixel_mm, [loguniform, 0.2, 1.5]]
      shade: [sometimes, 0.6, [uniform, 0.3, 1], 0]
      shadow_mm: [times, view_mm, [[normal, 0, 0.02], [normal, 0, 0.02]]]
  cables: # and straps and bars
    share: 0.06
    count: [1, 2]
    to: obstacles
    figure: {shape: line, size: [uniform, 0.8, 2], width: [loguniform, 0.008, 0.06], bend_deg: [sometimes, 0.6, [uniform, 20, 90], 0], aligned: 0.4}
    keys: *in_front
  passing: # a hand or a tool that crosses a corner of the view
    share: 0.02
    to: obstacles
    figure: {shape: [choice, [ellipse, blob]], size: [loguniform, 0.1, 0.4], aspect: [uniform, 0.3, 0.8], at: border}
    keys:
      warm_k: [uniform, -1, 10]
      blur_mm: [times, pixel_mm, [uniform, 1, 4]]
      velocity_mm_s: [times, view_mm_s, [[normal, 0, 0.5], [normal, 0, 0.5]]]

  glare: # the lamp's mirror image, while it is on and while it glows
    share: 0.16
    count: [1, 2]
    to: reflections
    figure: {shape: [choice, [circle, ellipse, rectangle, line, ring]], size: [loguniform, 0.06, 0.6], aspect: [loguniform, 0.25, 1], width: [loguniform, 0.02, 0.1], aligned: 0.6, at: *often_by_a_defect}
    keys:
      rise_k: [times, peak_k, [loguniform, 0.2, 6]]
      cooling_s: [times, duration_s, [sometimes, 0.2, 0, [loguniform, 0.005, 0.4]]]
      blur_mm: [times, view_mm, [loguniform, 0.008, 0.12]]
  people: # and other warm things that move
    share: 0.09
    count: [1, 2]
    to: reflections
    figure: {shape: [choice, [blob, ellipse]], size: [loguniform, 0.1, 0.8], aspect: [uniform, 0.3, 1]}
    keys:
      warm_k: [loguniform, 1.5, 12]
      mottle: [uniform, 0, 0.3]
      blur_mm: [times, view_mm, [loguniform, 0.01, 0.1]]
      velocity_mm_s: [times, view_mm_s, [sometimes, 0.6, [[normal, 0, 0.6], [normal, 0, 0.6]], [0, 0]]]
      sway_mm: [times, view_mm, [[normal, 0, 0.05], [normal, 0, 0.03]]]
      period_s: [times, duration_s, [loguniform, 0.15, 2]]
  room: # steady mirror images, such as a window or the camera's own cold detector
    share: 0.08
    count: [1, 2]
    to: reflections
    figure: {shape: [choice, [circle, rectangle]], size: [loguniform, 0.06, 0.6], aspect: [uniform, 0.3, 1], aligned: 0.7}
    keys: {warm_k: [uniform, -15, 15], blur_mm: [times, view_mm, [loguniform, 0.008, 0.08]]}

  heated_patch: # the lamp lights only this, so that heat leaves sideways
    share: 0.07
    to: lamps
    alone: true
    figure: {shape: [choice, [rectangle, circle, ellipse]], size: [uniform, 0.75, 1.15], aspect: [uniform, 0.75, 1], aligned: 0.9, at: middle}
    keys: {kind: patch, energy: [times, energy, 1], edge_mm: [times, view_mm, [loguniform, 0.005, 0.1]]}
  hot_spot: # a reflector's focus
    share: 0.06
    count: [1, 2]
    to: lamps
    figure: {shape: [choice, [circle, ellipse]], size: [loguniform, 0.08, 0.5], aspect: [loguniform, 0.2, 1]}
    keys: {kind: patch, energy: [times, energy, [loguniform, 0.08, 0.7]], edge_mm: [times, view_mm, [loguniform, 0.02, 0.1]]}

  shake:
    share: 0.09
    to: camera
    keys: {motion: {shake_px: [loguniform, 0.05, 1.5], shake_deg: [loguniform, 0.005, 0.3], shake_hz: [times, fps, [loguniform, 0.02, 0.4]]}}
  creep:
    share: 0.04
    to: camera
    keys: {motion: {creep_px: [[normal, 0, 1.5], [normal, 0, 1.5]]}}
  knock:
    share: 0.05
    count: [1, 2]
    to: camera
    keys:
      motion:
        knocks:
          - time_s: [times, duration_s, [uniform, 0.02, 0.9]]
            shift_px: [[normal, 0, 2], [normal, 0, 2]]
            turn_deg: [normal, 0, 0.3]
            settle_s: [times, frame_s, [uniform, 0, 6]]
  drift:
    share: 0.12
    to: camera
    keys: {drift: {offset_k: [normal, 0, 0.12], corners_k: [normal, 0, 0.08], pixels_k: [loguniform, 0.002, 0.04]}}
  shutter:
    share: 0.06
    to: camera
    keys:
      shutter:
        - time_s: [times, duration_s, [uniform, 0.08, 0.9]]
          freeze_s: [times, duration_s, [loguniform, 0.005, 0.08]]
          step_k: [normal, 0, 0.12]
          pixels_k: [loguniform, 0.002, 0.04]
  repeated_frames: {share: 0.06, to: camera, keys: {repeated_frames: [loguniform, 0.01, 0.3]}}
  torn_frames: {share: 0.06, to: camera, keys: {torn_frames: [loguniform, 0.005, 0.06]}}
  automatic_gain:
    share: 0.04
    to: camera
    keys: {automatic_gain: {clip: [loguniform, 0.001, 0.02], lag_s: [times, frame_s, [sometimes, 0.5, 0, [loguniform, 0.5, 8]]]}}
