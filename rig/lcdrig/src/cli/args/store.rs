//! Where lots are kept.

use std::path::PathBuf;

use lcdrig_bench::Config;
use lcdrig_core::Problem;
use lcdrig_lots::Store;

#[derive(Clone, clap::Args)]
pub struct StoreArgs {
    /// The store of lots; by default lots.sqlite beside lcdrig.toml, or else here
    #[arg(long, value_name = "FILE", env = "LCDRIG_STORE", global = true)]
    pub store: Option<PathBuf>,
}

impl StoreArgs {
    pub fn path(&self) -> Result<PathBuf, Problem> {
        self.store.clone().map_or_else(
            || {
                Ok(Config::find()?
                    .folder()
                    .unwrap_or("".as_ref())
                    .join("lots.sqlite"))
            },
            Ok,
        )
    }

    pub fn open(&self, may_create: bool) -> Result<Store, Problem> {
        Store::open(&self.path()?, may_create)
    }
}
