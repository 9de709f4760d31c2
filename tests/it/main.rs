//! The crates together, as users meet them: the examples, the manual, and the shared services.

#[cfg(all(feature = "dynamodb", feature = "s3"))]
mod aws_needs_moto;
mod examples;
mod imports;
mod manual;
mod released;
mod support;
