//! One streaming pass over a bus: transactions, timing, rules and the picture.
