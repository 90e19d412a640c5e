//! The rows of the controllers' timing tables.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Blame, Controller};

macro_rules! rows {
    ($($variant:ident $id:literal $side:ident $title:literal,)*) => {
        /// A row of a timing table, by its controller-wide id. Each module's datasheet has its own symbol for it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub enum Row {
            $(#[doc = $title] #[serde(rename = $id)] $variant,)*
        }

        impl Row {
            /// The rows of all controllers.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The id that files and flags use.
            pub const fn id(self) -> &'static str {
                match self { $(Self::$variant => $id,)* }
            }

            /// What it measures, in a few words.
            pub const fn title(self) -> &'static str {
                match self { $(Self::$variant => $title,)* }
            }

            /// Who answers for it.
            pub const fn side(self) -> Blame {
                match self { $(Self::$variant => Blame::$side,)* }
            }
        }
    };
}

rows! {
    Cyc "tCYC" Host "E cycle",
    Pweh "PWEH" Host "E high",
    Pwel "PWEL" Host "E low",
    As "tAS" Host "address set-up",
    Ah "tAH" Host "address hold",
    Dsw "tDSW" Host "data set-up",
    Dhw "tDHW" Host "data hold",
    Ddr "tDDR" Panel "access time",
    Dhr "tDHR" Panel "output hold",
    Rst "tRST" Host "reset pulse",
    Rise "tr" Host "E rise time",
    Fall "tf" Host "E fall time",
    ResetRise "tRSTr" Host "reset rise time",
    Cds "tCDS" Host "C/D set-up",
    Cdh "tCDH" Host "C/D hold",
    Ce "tCE" Host "CE pulse",
    Rd "tRD" Host "read pulse",
    Wr "tWR" Host "write pulse",
    Ds "tDS" Host "data set-up",
    Dh "tDH" Host "data hold",
    Acc "tACC" Panel "access time",
    Oh "tOH" Panel "output hold",
    Release "tOHZ" Panel "bus release",
    Scyc "tSCYC" Host "clock period",
    Shw "tSHW" Host "clock high",
    Slw "tSLW" Host "clock low",
    Sas "tSAS" Host "address set-up",
    Sah "tSAH" Host "address hold",
    Sds "tSDS" Host "data set-up",
    Sdh "tSDH" Host "data hold",
    Css "tCSS" Host "select set-up",
    Csh "tCSH" Host "select hold",
    Rw "tRW" Host "reset pulse",
    ResetTime "tR" Panel "reset time",
    Busy "tBUSY" Panel "busy time",
}

impl Row {
    /// The rows that a spec for this controller can state. Busy time is not among them: it follows from the clock.
    pub fn of(controller: Controller) -> &'static [Self] {
        use Row::*;
        match controller {
            Controller::Ks0108 => &[Cyc, Pweh, Pwel, As, Ah, Dsw, Dhw, Ddr, Dhr, Rst, Rise, Fall, ResetRise],
            Controller::T6963c => &[Cds, Cdh, Ce, Rd, Wr, Ds, Dh, Acc, Oh, Release],
            Controller::St7565r => &[Scyc, Shw, Slw, Sas, Sah, Sds, Sdh, Css, Csh, Rw, ResetTime],
        }
    }

    /// Whether a logic analyser can see it at all.
    pub const fn is_measurable(self) -> bool {
        !matches!(self, Self::Rise | Self::Fall | Self::ResetRise | Self::Release | Self::ResetTime)
    }

    /// Whether the limit is a maximum. All others are minima.
    pub const fn is_maximum(self) -> bool {
        !self.is_measurable() || matches!(self, Self::Ddr | Self::Acc | Self::Busy)
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.id())
    }
}
