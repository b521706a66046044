# Hall (2008), table 4.1, model Φ2. It is made for arc_eager.
- tag(stack[0])
- tag(buffer[0])
- tag(buffer[1])
- deprel(stack[0])
- deprel(lc(stack[0]))
- deprel(rc(stack[0]))
- deprel(lc(buffer[0]))
