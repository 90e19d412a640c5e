//! Decoding and judging the KS0108's bus.
