type: templates
features: auto  # what the system has in focus; or phi1 to phi6, kato, kato_nonlocal, or a YAML file
learner: logistic  # or perceptron, svm, memory
# logistic and perceptron
pairs: true  # also conjoin every two single features
hash_bits: 22
# svm
split: true  # a machine for each tag of the next word
# memory
neighbours: 5
metric: mvdm  # or overlap
information_gain: true
