type: eager
