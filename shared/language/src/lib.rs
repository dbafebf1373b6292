//! Grantlog's statements, parsed and printed.
