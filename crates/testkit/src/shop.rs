//! Pages of invented books and authors.
