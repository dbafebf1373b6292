//! Grantlog's NATS and HTTP carriers, and who may use them.
