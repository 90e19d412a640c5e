//! Scenario files and the bus operations that they stand for, for lcdrig.
