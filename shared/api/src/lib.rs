//! Grantlog's request and reply types.
