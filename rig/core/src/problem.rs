//! An error as the user meets it: a cause, a next step and, for a mistake in a file, the place.

use std::fmt;
use std::ops::Range;

use crate::{Blame, Finding};

/// Whether the user's input or the equipment is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProblemKind {
    /// Bad usage or input: exit status 2.
    Input,
    /// A rig fault: exit status 3.
    Rig,
}

/// A stretch of a text file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The file's name.
    pub file: String,
    /// All of its text.
    pub text: String,
    /// The bytes of `text` that are wrong.
    pub span: Range<usize>,
}

impl Place {
    /// The line on which the stretch starts, counted from 1.
    pub fn line(&self) -> usize {
        self.text
            .bytes()
            .take(self.span.start)
            .filter(|&byte| byte == b'\n')
            .count()
            + 1
    }
}

/// Why a job could not be done. Each subsystem's own error type converts into this.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// Whose fault it is.
    pub kind: ProblemKind,
    /// What went wrong.
    pub cause: String,
    /// What to do about it.
    pub next_step: String,
    /// Where in a file the mistake is.
    pub place: Option<Box<Place>>,
}

impl Problem {
    /// Bad usage or input.
    pub fn input(cause: impl Into<String>, next_step: impl Into<String>) -> Self {
        Self {
            kind: ProblemKind::Input,
            cause: cause.into(),
            next_step: next_step.into(),
            place: None,
        }
    }

    /// A fault of the equipment.
    pub fn rig(cause: impl Into<String>, next_step: impl Into<String>) -> Self {
        Self {
            kind: ProblemKind::Rig,
            ..Self::input(cause, next_step)
        }
    }

    /// The same problem, at a stretch of a file.
    pub fn at(self, file: &str, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let span = start..text.floor_char_boundary(span.end).max(start);
        Self {
            place: Some(Box::new(Place {
                file: file.into(),
                text: text.into(),
                span,
            })),
            ..self
        }
    }

    /// The process's exit status for this problem.
    pub fn exit_code(&self) -> u8 {
        match self.kind {
            ProblemKind::Input => 2,
            ProblemKind::Rig => 3,
        }
    }

    /// As an entry for a record, blamed on the rig.
    pub fn to_finding(&self) -> Finding {
        Finding::error("rig-fault", Blame::Rig, self.to_string(), &self.next_step)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{}:{}: ", place.file, place.line())?;
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Problem {}
