//! Flashes lcdrig's firmware with probe-rs and talks to it over RTT.
