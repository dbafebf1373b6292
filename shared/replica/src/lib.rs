//! A verified copy of a Grantlog log's state, kept in redb.
