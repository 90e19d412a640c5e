//! An emulated RP2040, probe and logic analyser for lcdrig.
