//! The verbs, in the order of `--help`.

mod check;
mod decode;
mod info;
mod panels;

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
    Check check,
    Info info,
    Decode decode,
    Panels panels,
}
