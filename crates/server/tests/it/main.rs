//! The server, on loopback and in front of an invented shop.

mod access;
mod audible;
mod jobs;
mod limits;
mod monitoring;
mod needs_shared;
mod records;
mod status;
mod stores;
mod support;
