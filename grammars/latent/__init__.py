"""An oracle automaton as a latent-variable grammar (Nederhof 2016, sections 5 and 7)."""
