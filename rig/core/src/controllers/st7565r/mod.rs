//! The ST7565R.

pub(crate) mod check;
