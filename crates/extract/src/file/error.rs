//! A mistake in a model file, and its place.

use std::fmt;

/// Why a model file cannot be used. It displays as `books.toml:7:16: invalid CSS selector`.
#[derive(Debug, Clone)]
pub struct ModelFileError {
    file: String,
    position: Option<(usize, usize)>,
    problem: String,
}

impl ModelFileError {
    pub(super) fn of_file(file: &str, problem: impl fmt::Display) -> Self {
        Self { file: file.to_owned(), position: None, problem: problem.to_string() }
    }

    /// The line and the column, each from 1. `None` if the file as a whole is at fault.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }
}

impl fmt::Display for ModelFileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, position, problem } = self;
        match position {
            Some((line, column)) => write!(f, "{file}:{line}:{column}: {problem}"),
            None => write!(f, "{file}: {problem}"),
        }
    }
}

impl std::error::Error for ModelFileError {}

/// A problem at a byte of the file.
#[derive(Debug)]
pub(crate) struct Mistake {
    pub(super) offset: usize,
    pub(super) problem: String,
}

impl Mistake {
    pub(super) fn in_file(self, file: &str, text: &str) -> ModelFileError {
        let before = &text[..text.floor_char_boundary(self.offset)];
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        ModelFileError {
            position: Some((line, column)),
            ..ModelFileError::of_file(file, self.problem)
        }
    }
}
