//! What photos of a glass have shown.

use lcdrig_core::{Finding, Image, Verdict};
use serde::{Deserialize, Serialize};

use crate::unit::Class;
use crate::{Header, PanelInfo};

/// What `inspect` leaves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InspectRecord {
    #[serde(flatten)]
    pub header: Header,
    pub panel: PanelInfo,
    #[serde(flatten)]
    pub glass: GlassResult,
}

/// The question that the photos could answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scope {
    /// Does the glass show these pictures?
    Picture,
    /// Is the glass good? It takes a set that shows each dot both lit and unlit.
    Unit,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GlassResult {
    pub verdict: Verdict,
    pub scope: Scope,
    pub defects: Vec<Mark>,
    /// Those whose limit lies within their uncertainty.
    pub unsettled: Vec<Mark>,
    /// Those within their limits.
    pub tolerated: Vec<Mark>,
    pub not_inspected: Vec<NotInspected>,
    pub contrast_ratio: Option<ContrastRatio>,
    pub photos: Vec<PhotoResult>,
    /// What is wrong with the photos, and the wrong pictures.
    pub findings: Vec<Finding>,
}

impl GlassResult {
    pub fn new(scope: Scope) -> Self {
        Self {
            verdict: Verdict::Inconclusive,
            scope,
            defects: Vec::new(),
            unsettled: Vec::new(),
            tolerated: Vec::new(),
            not_inspected: Vec::new(),
            contrast_ratio: None,
            photos: Vec::new(),
            findings: Vec::new(),
        }
    }
}

/// Something on the glass, with the dots that it touches.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    pub code: String,
    pub class: Class,
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
    /// The least and the most that its longest extent can be.
    pub size_mm: Option<(f64, f64)>,
    pub message: String,
    /// The name of the photo that shows it best.
    pub photo: String,
    /// An upright JPEG of it and its surroundings, in Base64.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub crop: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NotInspected {
    pub code: String,
    pub reason: String,
}

/// Of a blank glass and a solid one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ContrastRatio {
    /// As the camera has it, gaps and all. Compare it only with another unit's under the same camera.
    pub seen: f64,
    /// What a photometer could read.
    pub low: f64,
    pub high: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PhotoResult {
    pub name: String,
    /// Where its expected picture comes from.
    pub golden: Option<String>,
    pub pixels_per_dot: Option<f64>,
    /// Clockwise.
    pub turn_degrees: Option<f64>,
    /// The standard deviation of the blur, in dots.
    pub blur_dots: Option<f64>,
    pub wrong_dots: Option<usize>,
    /// The dots as they were read.
    pub image: Option<Image>,
}

/// The camera of a unit's test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CameraInfo {
    pub identity: String,
    /// The settings that may have changed by themselves, each with the reason.
    pub unlocked: Vec<String>,
    /// The contrast ratio of the good unit that this one was held against.
    pub reference_contrast: Option<f64>,
}
