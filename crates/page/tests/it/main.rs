//! Reading pages through the public API.

mod views;
mod walls;
