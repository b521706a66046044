type: dynamic
