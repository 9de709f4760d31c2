//! Keys to bytes, kept for a time, on disk, in memory or in a shared service.
