# A skin with two riveted stiffeners and a reinforced opening, as it stands in a workshop.
specimen:
  size_mm: [240, 170]
  outline_mm: [[0, 0], [240, 0], [240, 170], [25, 170], [0, 145]]
  layers:
    - {material: cfrp, thickness_mm: 2, angles_deg: &plies [0, 45, 90, -45, -45, 90, 45, 0]}
  structure:
    - {kind: stiffener, line_mm: [[70, 0], [70, 170]], width_mm: 36, thickness_mm: 1.5, material: cfrp, angles_deg: *plies, web_height_mm: 20}
    - {kind: stiffener, line_mm: [[205, 0], [205, 170]], width_mm: 36, thickness_mm: 1.5, material: cfrp, angles_deg: *plies, web_height_mm: 20}
    - {kind: doubler, circle_mm: [138, 115, 32], thickness_mm: 1, taper_mm: 6, material: cfrp, angles_deg: [45, -45, -45, 45]}
    - {kind: cutout, circle_mm: [138, 115, 15]}
    - &rivet {kind: fastener, circle_mm: [60, 25, 2.4], head_mm: 8, material: titanium}
    - {<<: *rivet, circle_mm: [60, 85, 2.4]}
    - {<<: *rivet, circle_mm: [60, 145, 2.4]}
    - {<<: *rivet, circle_mm: [80, 25, 2.4]}
    - {<<: *rivet, circle_mm: [80, 85, 2.4]}
    - {<<: *rivet, circle_mm: [80, 145, 2.4]}
    - {<<: *rivet, circle_mm: [195, 25, 2.4]}
    - {<<: *rivet, circle_mm: [195, 85, 2.4]}
    - {<<: *rivet, circle_mm: [195, 145, 2.4]}
    - {<<: *rivet, circle_mm: [215, 25, 2.4]}
    - {<<: *rivet, circle_mm: [215, 85, 2.4]}
    - {<<: *rivet, circle_mm: [215, 145, 2.4]}
defects:
  - {kind: disbond, thickness_um: 100, circle_mm: [78, 55, 16]}
  - {kind: impact, depth_mm: 0.5, thickness_mm: 1.25, thickness_um: 20, circle_mm: [138, 45, 16]}
  - {kind: delamination, depth_mm: 0.75, thickness_um: 20, circle_mm: [191, 90, 9]}
heating:
  waveform: {kind: flash, duration_s: 0.002, tail_s: 0.003}
  lamps:
    - {kind: gaussian, energy: 9000, centre_mm: [20, 85], sigma_mm: [140, 170]}
    - {kind: gaussian, energy: 8000, centre_mm: [225, 80], sigma_mm: [140, 170]}
camera:
  pixels: [192, 144]
  view_mm: [-12, -14, 252, 184]
  fps: 15
  duration_s: 20
  cold_frames: 5
  noise: cooled
  texture: {sd: 0.01}
  blur_px: 0.6
scene:
  background:
    - {warm_k: -0.5, rise_k: 2, mottle: 0.2, mottle_mm: 60}
  marks:
    - {kind: label, polygon_mm: [[6, 10], [44, 10], [44, 28], [6, 28]], absorptivity: 0.4, layer: {material: pvc, thickness_mm: 0.08}}
    - {kind: lettering, lettering: {text: P/N 417, centre_mm: [25, 19], height_mm: 6}, absorptivity: 0.95}
  unevenness:
    - {of: conductivity, sd: 0.02, size_mm: [40, 15]}
  obstacles:
    - {kind: clamp, polygon_mm: [[108, 160], [128, 160], [128, 200], [108, 200]], rise_k: 0.5, cooling_s: 60, shade: 1, shadow_mm: [2, -2]}
mesh: {refine: 1, min_cell_mm: 0.8} # takes seconds; without this line, it is refined to the error limits
