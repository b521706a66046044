# @package _global_
# One Slurm job with one GPU for each run. Set hydra.launcher.partition= and so on to suit.
defaults:
  - override /hydra/launcher: submitit_slurm
# A job that is preempted or times out is queued again, and goes on from its checkpoint.
resume: true
hydra:
  launcher:
    gpus_per_node: 1
    cpus_per_task: 4
    mem_gb: 16
    timeout_min: 240
    max_num_timeout: 3
