//! Grantlog's access model: names, changes, state and the decision.
