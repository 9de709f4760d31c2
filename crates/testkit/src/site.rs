//! A scriptable HTTP server on loopback.
