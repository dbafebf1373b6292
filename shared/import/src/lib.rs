//! Other systems' access files as Grantlog changes.
