"""New training trees in each epoch, made by swapping words or subtrees."""
