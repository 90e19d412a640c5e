//! The record of `run`.
