//! Turns web pages into typed records for data pipelines.
