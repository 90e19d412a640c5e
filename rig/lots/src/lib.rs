//! Sampling plans, lot decisions and the lot store of lcdrig.
