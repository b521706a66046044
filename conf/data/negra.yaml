type: negra
split: dubey_keller
