//! Hot reload of watched files.
