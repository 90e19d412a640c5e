//! Decoding and judging the ST7565R's bus.
