//! The record of `check`.
