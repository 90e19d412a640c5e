//! Holds the glass itself against the picture that a user's firmware has to leave on it.

use lcdrig_bench::Session;
use lcdrig_bench::camera::GuardedCamera;
use lcdrig_core::analysis::compare_pictures;
use lcdrig_core::{Blame, Dot, Finding, Image, Problem, ProblemKind, Verdict};
use lcdrig_optics::{Criteria, Shot};
use lcdrig_record::run::{Evidence, ScenarioResult, Snapshot};

use crate::camera;

/// A camera that has seen the glass before the firmware starts, so that a frozen one shows.
pub struct GlassCheck<'a> {
    camera: GuardedCamera,
    golden: &'a Image,
}

impl<'a> GlassCheck<'a> {
    /// `None` with no camera or no golden.
    pub fn begin(session: &Session, golden: Option<&'a Image>) -> Result<Option<Self>, Problem> {
        let Some(golden) = golden else {
            return Ok(None);
        };
        let Some(mut camera) = session.open_camera()? else {
            return Ok(None);
        };
        camera.settled_photo()?;
        Ok(Some(Self { camera, golden }))
    }

    /// A fault of the camera goes into the result, so that no retry loses what the bus has shown.
    pub fn finish(mut self, session: &Session, result: &mut ScenarioResult) -> Result<(), Problem> {
        let findings = match self.judge(session, result) {
            Ok(findings) => findings,
            Err(problem) if problem.kind == ProblemKind::Rig => vec![problem.to_finding()],
            Err(problem) => return Err(problem),
        };
        for finding in findings {
            result.verdict = result.verdict.max(finding.verdict());
            result.findings.push(finding);
        }
        Ok(())
    }

    fn judge(
        &mut self,
        session: &Session,
        result: &mut ScenarioResult,
    ) -> Result<Vec<Finding>, Problem> {
        if self.golden.count(Dot::Dark) == 0 {
            return Ok(vec![Finding::warning(
                "glass-not-judged",
                Blame::Rig,
                "the golden is blank, and so the camera has no dots to find the glass by",
                "End on a picture with lit dots to have the glass judged too.",
            )]);
        }
        let spec = &session.setup.spec;
        // A camera that lags would give the photo from before the firmware started.
        self.camera.settled_photo()?;
        let shot = Shot {
            name: "the photo of the glass".into(),
            photo: self.camera.settled_photo()?,
            golden: Some(("the golden".into(), self.golden.clone())),
        };
        let mut glass = lcdrig_optics::inspect(&[shot], &Criteria::of(spec));
        camera::blame_the_rig(&mut glass);
        // A driver that has failed on the bus explains a wrong glass.
        let blame = if result.verdict == Verdict::Fail {
            Blame::Host
        } else {
            Blame::Panel
        };
        for finding in &mut glass.findings {
            if finding.blame == Blame::Panel {
                finding.blame = blame;
            }
        }
        if let Some(image) = glass.photos.pop().and_then(|photo| photo.image) {
            let is_read = matches!(glass.verdict, Verdict::Pass | Verdict::Fail);
            let comparison = is_read.then(|| compare_pictures(&image, self.golden, spec, blame).0);
            result.snapshots.push(Snapshot {
                name: "glass".into(),
                evidence: Evidence::Camera,
                image,
                comparison,
            });
        }
        Ok(glass.findings)
    }
}
