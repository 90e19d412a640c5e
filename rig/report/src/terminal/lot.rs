//! A lot.
