//! Grantlog's signed events, batches and proofs.
