//! The queue and its workers, against moto, Redis and loopback sites.

mod book;
mod support;
mod working_needs_moto;
