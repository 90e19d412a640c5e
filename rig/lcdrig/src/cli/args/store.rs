//! The flag that names the store in which lots are kept.

use std::path::PathBuf;

use lcdrig_bench::Config;
use lcdrig_core::Problem;
use lcdrig_lots::{LotReport, Store};

#[derive(Clone, clap::Args)]
pub struct StoreArgs {
    /// The store of lots; by default lots.sqlite beside lcdrig.toml, or else here
    #[arg(long, value_name = "FILE", env = "LCDRIG_STORE", global = true)]
    pub store: Option<PathBuf>,
}

impl StoreArgs {
    pub fn path(&self) -> Result<PathBuf, Problem> {
        if let Some(path) = &self.store {
            return Ok(path.clone());
        }
        let config = Config::find()?;
        Ok(config.folder().unwrap_or("".as_ref()).join("lots.sqlite"))
    }

    /// The store, and the lot with this name or id as it stands.
    pub fn lot(&self, name: &str) -> Result<(Store, LotReport), Problem> {
        let store = self.open(false)?;
        let report = store.report(&store.lot(name)?)?;
        Ok((store, report))
    }

    pub fn open(&self, may_create: bool) -> Result<Store, Problem> {
        Store::open(&self.path()?, may_create)
    }
}
