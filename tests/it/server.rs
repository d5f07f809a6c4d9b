//! The listeners and AuthorizationService.
