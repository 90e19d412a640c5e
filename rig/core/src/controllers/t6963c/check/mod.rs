//! Decoding and judging the T6963C's bus.
