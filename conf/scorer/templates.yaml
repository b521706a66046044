type: templates  # Feature templates with a linear, SVM or nearest-neighbour classifier.
features: auto  # A preset such as phi5, or a YAML file. auto reads the system's own window.
learner: logistic  # The classifier: logistic, perceptron, svm, linear_svm or memory (nearest neighbours).
far_tags: true  # For the hat systems, choose an item beyond the window by its direction and tag.
pairs: true  # Also conjoin every two single features (logistic, perceptron and linear_svm).
hash_bits: 22  # The hashed table of weights has 2 to this power entries (logistic and perceptron).
split: true  # Fit a separate SVM for each value of split_by (svm and linear_svm).
split_by: tag(buffer[0])  # The feature by whose values the training instances are split.
smallest_group: 500  # The values of split_by that have fewer instances than this share one SVM.
gamma: 0.2  # The factor of the dot product in the SVM's kernel (svm and linear_svm).
penalty: 0.5  # The SVM's cost C of a training error (svm and linear_svm).
tolerance: 1.0  # The SVM's stopping tolerance ε (svm and linear_svm).
kernel: poly  # The kernel of svm: poly, which is (gamma x·y + coef0) ^ degree, rbf, sigmoid or linear.
degree: 2  # The degree of the polynomial kernel (svm).
coef0: 0.0  # The constant term of the poly and sigmoid kernels (svm).
neighbours: 5  # The number of nearest neighbours that vote (memory).
metric: mvdm  # The distance between feature values: mvdm (value difference) or overlap (memory).
information_gain: true  # Weight each feature by its information gain (memory).
