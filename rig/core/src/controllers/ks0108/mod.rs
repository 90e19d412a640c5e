//! The KS0108.

pub(crate) mod check;
