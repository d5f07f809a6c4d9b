//! The asking and changing commands.
