//! Grantlog's two logs: a JetStream stream and a local file.
