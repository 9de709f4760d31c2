//! The queue and its workers, against moto, Redis and loopback sites.

mod book;
mod faults_needs_moto;
mod pages_needs_moto;
mod support;
mod working_needs_moto;
