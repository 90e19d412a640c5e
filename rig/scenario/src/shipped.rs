//! The scenarios and goldens inside the tool.

use include_dir::{Dir, include_dir};
use lcdrig_core::{Image, Problem};

use crate::Goldens;
use crate::file::Parsed;

pub static SCENARIOS: Dir = include_dir!("$CARGO_MANIFEST_DIR/scenarios");
pub static GOLDEN: Dir = include_dir!("$CARGO_MANIFEST_DIR/golden");

pub fn scenarios() -> Vec<Parsed> {
    let parse = |file: &include_dir::File| {
        let name = file.path().to_str()?.strip_suffix(".json")?;
        Some(
            Parsed::new(name, &format!("{name}.json (shipped)"), file.contents_utf8()?)
                .expect("a test parses the shipped scenarios"),
        )
    };
    SCENARIOS.files().filter_map(parse).collect()
}

/// A shipped scenario's files, by its name.
pub struct Shipped<'a>(pub &'a str);

impl Goldens for Shipped<'_> {
    fn golden(&self, snapshot: &str) -> Result<Option<Image>, Problem> {
        let path = format!("{}/{snapshot}.png", self.0);
        let missing = || {
            Problem::input(
                format!("the golden {path} is not shipped"),
                "run `cargo xtask bless` in lcdrig's repository",
            )
        };
        Image::decode(&path, GOLDEN.get_file(&path).ok_or_else(missing)?.contents()).map(Some)
    }

    fn image(&self, path: &str) -> Result<Image, Problem> {
        let missing = || Problem::input(format!("the image {path} is not shipped"), "put it beside the scenario");
        Image::decode(path, SCENARIOS.get_file(path).ok_or_else(missing)?.contents())
    }
}
