//! RecordService and the REST routes.
