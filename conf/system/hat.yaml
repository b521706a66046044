type: hat
compress: false  # true knows a fellow beyond the window only by its direction and tag
window: 2
