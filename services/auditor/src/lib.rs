//! Grantlog's auditor: answers at any past moment.
