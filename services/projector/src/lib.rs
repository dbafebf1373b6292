//! Grantlog's projector: answers at the head of the log.
