//! What feeds an org.
