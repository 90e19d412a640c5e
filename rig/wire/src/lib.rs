//! Messages between lcdrig and its firmware.
