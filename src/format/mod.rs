//! Salesforce files to records, and back.
