//! The verbs, in the order of `--help`.

mod bless;
mod check;
mod decode;
mod faults;
mod info;
mod panels;
mod qualify;
mod report;
mod run;
mod schema;
mod shmoo;

use super::Outcome;

macro_rules! verbs {
    ($($variant:ident $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub enum Verb {
            $($variant(Box<$module::Args>),)*
        }

        impl Verb {
            pub fn run(self) -> Outcome {
                match self { $(Self::$variant(args) => args.run(),)* }
            }
        }
    };
}

verbs! {
    Run run,
    Bless bless,
    Check check,
    Qualify qualify,
    Shmoo shmoo,
    Report report,
    Info info,
    Decode decode,
    Panels panels,
    Faults faults,
    Schema schema,
}
