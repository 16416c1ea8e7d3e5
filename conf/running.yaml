# @package _global_
# Hydra's own settings for every command. It writes no files, and leaves the working folder alone.
hydra:
  run:
    dir: ${out}
  sweep:
    dir: ${out}
  output_subdir: null
  job:
    chdir: false
  job_logging:
    root: null
  hydra_logging:
    root: null
