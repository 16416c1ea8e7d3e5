# CFRP skins on an aramid honeycomb, with a disbond, water in some cells and a delamination.
specimen:
  size_mm: [120, 90]
  layers:
    - &skin {material: cfrp, thickness_mm: 0.75, angles_deg: [0, 90, 0]}
    - {thickness_mm: 12, honeycomb: {wall: aramid_paper, cell_mm: 6.4, wall_mm: 0.08, fillet_height_mm: 0.3}}
    - *skin
defects:
  - {kind: disbond, thickness_um: 200, circle_mm: [32, 32, 14]}
  - {kind: water, fill: 0.3, circle_mm: [86, 38, 10]}
  - {kind: delamination, depth_mm: 0.5, thickness_um: 20, polygon_mm: [[48, 62], [66, 60], [68, 73], [52, 76]]}
heating:
  waveform: {kind: flash, duration_s: 0.002, tail_s: 0.003}
  lamps:
    - {kind: gaussian, energy: 6000, centre_mm: [55, 45], sigma_mm: [130, 110]}
camera:
  pixels: [160, 120]
  view_mm: [-4, -3, 124, 93]
  fps: 30
  duration_s: 6
  cold_frames: 5
  noise: cooled
  texture: {sd: 0.01}
  blur_px: 0.6
scene:
  background:
    - {rise_k: 2, mottle: 0.2, mottle_mm: 40}
  unevenness:
    - {kind: weave, of: capacity, sd: 0.05, size_mm: [3, 3], weave_mm: 5, depth_mm: [0, 0.1]}
mesh: {refine: 1, min_cell_mm: 0.8} # takes seconds; without this line, it is refined to the error limits
