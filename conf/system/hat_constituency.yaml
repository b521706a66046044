type: hat_constituency
continuous: false
compress: false  # true knows a fellow beyond the window only by its direction and category
window: 3
