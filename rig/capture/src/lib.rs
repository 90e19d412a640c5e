//! Logic-analyser capture files and sigrok-cli, for lcdrig.
