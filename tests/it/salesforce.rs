//! A live Salesforce org as a source, against a mock.
