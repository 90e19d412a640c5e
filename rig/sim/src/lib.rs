//! Simulated 128x64 LCD modules at pin level, for testing drivers.
