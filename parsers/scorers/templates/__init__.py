"""Feature templates, and the classifiers that choose actions from them (Hall 2008, chapter 4).

MaltParser and Hall's thesis call such a classifier a *guide*.
"""
