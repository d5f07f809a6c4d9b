//! SOQL and SOSL over an org's records.
