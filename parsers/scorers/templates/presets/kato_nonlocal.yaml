# Kato and Matsubara (2016), tables 3 and 4.
- include: kato
# The two latest fillers or traces that wait for a partner.
- symbol[-2]
- symbol[-1]
- symbol[-2] + label(stack[0])
- symbol[-2] + label(stack[1])
