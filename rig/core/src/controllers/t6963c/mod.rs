//! The T6963C.

pub(crate) mod check;
