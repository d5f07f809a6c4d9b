//! A client for a live Salesforce org: sign in, and pull its permission records.
