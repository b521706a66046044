# Hall (2008), table 4.1, model Φ1. It is made for arc_eager.
- tag(stack[0])
- tag(buffer[0])
- tag(buffer[1])
