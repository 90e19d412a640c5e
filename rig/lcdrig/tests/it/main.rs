//! lcdrig as its users meet it. `cargo xtask test` installs the programs that some of these need.

mod browser;
mod causes;
mod check;
mod common;
mod compare;
mod evidence;
mod firmware;
mod formats;
mod goldens;
mod guest;
mod lab;
mod labgrid;
mod lots;
mod manual;
mod qualify;
mod released;
mod rules;
mod run;
mod station;
mod strobes;
mod wave;
