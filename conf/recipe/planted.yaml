# Virtual flaws for `generate onto=`. The recordings and the case replace all but the defects.
defaults:
  - field
  - _self_
cases: 500
defects: [sometimes, 0.1, 0, [integers, 1, 6]]
