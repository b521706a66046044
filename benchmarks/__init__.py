"""The commands behind the measured figures in docs/.

`presets` scores every preset, and `compare` times parsers beside their peers with `timing`. The
folders have the papers' experiments, studies of single methods, and costs in time and memory.
"""
