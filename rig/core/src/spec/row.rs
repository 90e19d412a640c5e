//! The intervals that timing tables limit. Each belongs to a bus, and a controller's table has some of its bus's.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Blame;

macro_rules! rows {
    ($($variant:ident $id:literal $side:ident $title:literal,)*) => {
        /// A row of a timing table. Each module's datasheet has its own symbol for it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub enum Row {
            $(#[doc = $title] #[serde(rename = $id)] $variant,)*
        }

        impl Row {
            /// The rows of all buses.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The id that files and flags use, unless the controller gives the row another.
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
    CycleFromRise "tCYCr" Host "E cycle",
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
    /// Whether it is the length of the reset pulse.
    pub const fn is_reset(self) -> bool {
        matches!(self, Self::Rst | Self::Rw)
    }

    /// Whether a logic analyser can see it at all.
    pub const fn is_measurable(self) -> bool {
        !matches!(
            self,
            Self::Rise | Self::Fall | Self::ResetRise | Self::Release | Self::ResetTime
        )
    }

    /// Whether the limit is a maximum. All others are minima.
    pub const fn is_maximum(self) -> bool {
        !self.is_measurable() || matches!(self, Self::Ddr | Self::Acc | Self::Busy)
    }
}

/// A row under the id that its controller gives it. Records hold that as `id`, and where it is not the row's usual
/// one, the usual one as `measures`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "StoredName", into = "StoredName")]
pub struct RowName {
    pub row: Row,
    pub id: String,
}

#[derive(Serialize, Deserialize)]
struct StoredName {
    id: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    measures: Option<Row>,
}

impl TryFrom<StoredName> for RowName {
    type Error = String;

    fn try_from(stored: StoredName) -> Result<Self, String> {
        let usual = Row::ALL.iter().copied().find(|row| row.id() == stored.id);
        match stored.measures.or(usual) {
            Some(row) => Ok(Self { row, id: stored.id }),
            None => Err(format!("unknown timing row `{}`", stored.id)),
        }
    }
}

impl From<RowName> for StoredName {
    fn from(name: RowName) -> Self {
        Self {
            measures: Some(name.row).filter(|row| row.id() != name.id),
            id: name.id,
        }
    }
}

impl fmt::Display for RowName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.id)
    }
}
