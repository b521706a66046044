defaults: [/constructor/system/covington@_here_, _self_]  # The constructor has the defaults.
type: covington  # Covington's (2001) system, for all dependency trees.
projective: ???  # Build only projective trees.
early_shift: ???  # Allow SHIFT before a word has been compared with all earlier words.
