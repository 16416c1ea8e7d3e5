# For training: the other built-in recipes, and what they lack, in ranges wider than real ones.
# Each entry of recipes lists the keys in which it differs from the built-in recipe of its kind.
kind: wide
cases: 10000
case: {} # keys of a case that all the recipes share, such as camera: {pixels: [64, 64]}
weights:
  paper: 4
  field: 12
  workshop: 32
  standards: 8
  large: 7
  edges: 5
  close_ups: 13
  stiffened: 10
  painted_metal: 8
  bare_metal: 3
  two_materials: 8
  dim: 5
  hot_start: 5
recipes:
  field: {kind: field}
  workshop: {kind: workshop}
  paper: # with cold frames, since preparation is not told the ambient here
    kind: paper
    case:
      specimen:
        size_mm: [150, 150]
        layers: [{material: cfrp, thickness_mm: 3, angles_deg: [0, 90, 0, 90, 0, 90, 90, 0, 90, 0, 90, 0]}]
        convection: 5
      heating:
        waveform: {kind: pulse, duration_s: 0.005}
        lamps: [{kind: tilted, energy_j: 6000, fraction: 0.25, sigma_mm: [180, 100], distance_mm: 400, centre_mm: [75, 75]}]
      camera:
        pixels: [128, 128]
        fps: 30
        duration_s: 20
        cold_frames: [sometimes, 0.2, 0, [integers, 1, 30]]
        noise: {sd_k: 0.015, beta: 0.73, band_hz: [0.01, 1]}

  dim: # paint and shadow that leave a fifth of the light, or less
    kind: workshop
    rise_k: [0.5, 6]
    flaws: {saturation_c: {share: 0}} # its level would suit the shadow alone
    clutter_level: [choice, [0.5, 1, 1.5]]
    clutter:
      white_paint: &white_paint
        share: 0.6
        count: [1, 2]
        to: marks
        figure: {shape: [choice, [rectangle, rectangle, ellipse, blob]], size: [uniform, 0.5, 1.8], aspect: [uniform, 0.3, 1], aligned: 0.6, at: [choice, [border, anywhere], [3, 1]]}
        keys: {absorptivity: [loguniform, 0.1, 0.35], emissivity: [uniform, 0.8, 0.97]}
      shadow: # more light falls on the figure, so that the rest lies in shadow
        share: 0.55
        to: lamps
        figure: {shape: [choice, [rectangle, rectangle, ellipse, polygon]], size: [uniform, 0.9, 1.9], aspect: [uniform, 0.5, 1], aligned: 0.5, at: border}
        keys: {kind: patch, energy: [times, energy, [uniform, 1, 5]], edge_mm: [times, view_mm, [loguniform, 0.003, 0.06]]}
      automatic_gain: &any_levels
        share: 0.06
        keys:
          automatic_gain:
            clip: [sometimes, 0.3, 0, [loguniform, 0.0005, 0.03]]
            least_span_k: [loguniform, 0.05, 2]
            levels: [choice, [[0, 255], [[integers, 0, 70], [integers, 130, 255]], [[integers, 0, 1500], [integers, 2000, 65535]]], [1, 4, 1]]
      patterned_reflection: &patterned_reflection # it slides over the whole view
        share: 0.04
        to: reflections
        figure: {shape: circle, size: [uniform, 1, 4], at: middle}
        keys:
          warm_k: [loguniform, 0.5, 6]
          mottle: [uniform, 0.2, 1]
          mottle_mm: [times, view_mm, [loguniform, 0.015, 0.2]]
          blur_mm: [times, view_mm, [loguniform, 0.01, 0.1]]
          velocity_mm_s: [times, view_mm_s, [[normal, 0, 0.3], [normal, 0, 0.3]]]

  standards: # reference standards
    kind: workshop
    families:
      - {weight: 5, materials: [cfrp], thickness_mm: [1, 8]}
      - {weight: 2, materials: [gfrp], thickness_mm: [1, 10]}
      - {weight: 2, materials: [pvc, polycarbonate, pmma], thickness_mm: [1.5, 10]}
      - {weight: 1, materials: [paint, epoxy], thickness_mm: [0.08, 1], substrates: [steel, aluminium, stainless], substrate_mm: [1, 5]}
      - {weight: 1, materials: [steel, stainless, titanium, aluminium], thickness_mm: [2, 10], view_mm: [80, 500]}
    view_mm: [50, 500]
    structure: &plain
      outline: {share: 0.05}
      curvature: {share: 0.08}
      stiffeners: {share: 0.02}
      ply_drops: {share: 0.02}
      doublers: {share: 0.02}
      openings: {share: 0.02}
      holes: {share: 0.06}
      fasteners: {share: 0.03}
    grids:
      share: 1
      lines: [3, 6]
      extent: [uniform, 0.65, 1]
      size: [uniform, 0.3, 0.8]
      smallest: [sometimes, 0.4, 1, [uniform, 0.2, 0.8]]
      least_px: 3
      graded: 0.7
      mixed: 0.25
    defect_kinds:
      delamination: {weight: 0.35, thickness_um: [5, 500]}
      insert: {weight: 0.35}
      hole: {weight: 0.3}
      wedge: null
      disbond: null
      water: null
      porosity: null
      impact: null
    outlines: {shapes: [circle, circle, rectangle, rectangle, ellipse, polygon], aligned: 0.9}
    depths: {fraction: [power, [uniform, 0.25, 0.95], 2]}
    clutter_level: [choice, [0.2, 1], [3, 2]]
    clutter: &harsher
      white_paint: {<<: *white_paint, share: 0.04}
      automatic_gain: *any_levels
      patterned_reflection: *patterned_reflection

  large: # defects that fill up to two thirds of the part in view
    kind: workshop
    defects: &few [sometimes, 0.25, 0, [choice, [1, 2, 3], [6, 3, 1]]]
    defect_px: [sometimes, 0.85, [uniform, 55, 127], [loguniform, 6, 55]]
    outlines: {aspect: [sometimes, 0.5, 1, [uniform, 0.5, 1]]}
    placing: {widest: 0.99}
    sites: {least_seen: 0.7, least_sound: 0.33}
    clutter: *harsher

  edges: # strips along an edge, and defects that the border cuts
    kind: workshop
    defects: *few
    defect_px: [sometimes, 0.7, [uniform, 40, 127], [loguniform, 10, 50]]
    outlines: {shapes: [rectangle, rectangle, rectangle, ellipse, blob], aspect: [0.08, 0.8]}
    placing: {widest: 0.99}
    sites: {anywhere: 0.5, touching: 0.5, beside: 0, border: 3, along_edge: 6, beside_gap: [0.03, 0.8], least_seen: 0.4, least_sound: 0.33}
    clutter: *harsher

  close_ups: # of weak, wide defects, which the fibres blur and which fade before the record ends
    kind: workshop
    families:
      - {weight: 6, materials: [cfrp], thickness_mm: [0.8, 3]}
      - {weight: 1, materials: [gfrp, pvc], thickness_mm: [0.8, 3]}
    view_mm: [12, 60]
    plates: {anisotropy_exponent: [uniform, -0.2, 0.8]}
    framing: {edges_seen: [choice, [0, 0.3], [6, 1]]}
    structure: *plain
    defects: *few
    defect_px: [18, 120]
    defect_kinds:
      delamination: {weight: 0.5, thickness_um: [1, 12]}
      insert: {weight: 0.4, materials: [ptfe, epoxy], thickness_mm: [0.015, 0.2]}
      porosity: {weight: 0.1, height: [uniform, 0.3, 0.8], conductivity_share: [uniform, 0.7, 0.93]}
      hole: null
      wedge: null
      disbond: null
      impact: null
    outlines: {aspect: [uniform, 0.2, 1], aligned: 0.3}
    depths: {fraction: [uniform, 0.25, 1]}
    sites: {border: 3, least_sound: 0.4}
    duration: {plain: [0.7, 8]}
    still_heating: 0.02
    waveforms: {pulse_length: [0.005, 0.15]}
    lamps: {uniform: 0.4, sigma: [0.6, 6]}
    rise_k: [2, 25]
    noise_k: [0.002, 0.03]
    noise: {noiseless: 0.4}
    flaws:
      texture: {share: 0.3, sd: [0.001, 0.015]}
      stripes: {share: 0.15, rows_k: [0.001, 0.01], columns_k: [0.001, 0.01]}
      quantisation_k: {finest_k: 0.002, peak_steps: 1000, rise_steps: 300}
    clutter_level: [choice, [0.1, 0.5], [3, 1]]
    clutter:
      automatic_gain: *any_levels
      early_pattern: {share: 0.7, keys: {sd: [loguniform, 0.003, 0.1], fade_s: [times, duration_s, [loguniform, 0.002, 0.03]]}}
      heated_patch: {share: 0.7, figure: {size: [uniform, 0.95, 1.5]}}

  stiffened: # recorded for long enough to show what is bonded to the rear, and its disbonds
    kind: workshop
    families:
      - {weight: 6, materials: [cfrp], thickness_mm: [1, 3.5]}
      - {weight: 1, materials: [gfrp], thickness_mm: [1, 3]}
      - {weight: 1, materials: [titanium, aluminium], thickness_mm: [1.5, 4]}
    view_mm: [80, 500]
    duration: {plain: [0.8, 6]}
    rise_k: [1, 10]
    structure:
      stiffeners: {share: 0.72}
      doublers: {share: 0.7, count: [1, 3], size: {most_px: 75}, around_opening: 0.5}
      ply_drops: {share: 0.08}
      fasteners: {share: 0.4}
    defect_px: [loguniform, 7, 45]
    defect_kinds:
      disbond: {weight: 1}
      impact: {weight: 0.25}
      porosity: {weight: 0.12}
    clutter_level: [choice, [0.3, 1]]

  painted_metal: # so thin a coat that a disbond is hot from the first frame
    kind: workshop
    families:
      - {materials: [paint, epoxy], thickness_mm: [0.02, 0.2], substrates: [aluminium, aluminium, steel, stainless, titanium], substrate_mm: [0.8, 6]}
    duration: {coated: [5, 2000], longest_s: 20}
    rise_k: [0.7, 10]
    defect_px: &any_size [sometimes, 0.2, [uniform, 50, 120], [loguniform, 5, 50]]
    defect_kinds:
      delamination: {weight: 0.8, thickness_um: [5, 500], under_coating: 1}
      insert: {weight: 0}
      hole: {weight: 0.15}
      disbond: {weight: 0.1}
    sites: {least_sound: 0.33}
    long_pulses: 0.2
    clutter: *harsher

  bare_metal:
    kind: workshop
    families: [{materials: [aluminium, aluminium, steel, stainless, titanium, brass, copper], thickness_mm: [1, 10]}]
    view_mm: [50, 400]
    duration: {plain: [0.5, 100], shortest_s: 0.3, longest_s: 20}
    rise_k: [0.7, 10]
    defect_px: *any_size
    defect_kinds:
      delamination: {thickness_um: [5, 500]}
      insert: {weight: 0.3, materials: [ptfe, epoxy, water]}
      porosity: null
    depths: {fraction: [0.03, 0.6]}
    sites: {least_sound: 0.33}
    long_pulses: 0.15
    clutter:
      <<: *harsher
      finish: {keys: {absorptivity: [uniform, 0.3, 0.95], emissivity: [uniform, 0.3, 0.95]}}

  two_materials:
    kind: workshop
    families:
      - {weight: 3, materials: [cfrp, cfrp, gfrp, pvc], thickness_mm: [1, 6]}
      - {weight: 3, materials: [steel, stainless, titanium, aluminium], thickness_mm: [2, 8]}
    view_mm: [50, 400]
    duration: {plain: [0.3, 6]}
    structure:
      <<: *plain
      inlays: {share: 1, count: 1, materials: [cfrp, cfrp, gfrp, pvc, steel, aluminium, titanium], cover: [uniform, 0.2, 0.65], aligned: 0.75}
    sites: {least_sound: 0.33}
    clutter: *harsher

  hot_start: # no cold frame: step heating, and video with automatic gain
    kind: workshop
    still_heating: 0.5
    flaws: {cold_frames: 0, start_s: {share: 0.5}}
    clutter_level: [choice, [0.5, 1, 1.5]]
    clutter:
      <<: *harsher
      automatic_gain: {<<: *any_levels, share: 0.5}
