//! Publish changes to Grantlog and ask it checks.
