//! Hubs, followers and their caches.
