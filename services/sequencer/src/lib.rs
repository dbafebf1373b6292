//! Grantlog's sequencer: judges events and appends them to the log.
