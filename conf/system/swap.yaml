type: swap
