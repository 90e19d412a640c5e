//! The records of `qualify` and `shmoo`.
