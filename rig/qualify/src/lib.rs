//! Panel qualification and fault diagnosis for lcdrig.
