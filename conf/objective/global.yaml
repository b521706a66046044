defaults: [max_violation, _self_]
type: global  # Train a beam, by the likelihood of gold among its hypotheses (Andor et al. 2016).
