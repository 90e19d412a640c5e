//! A unit and a shmoo.
