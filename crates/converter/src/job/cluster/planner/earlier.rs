//! What becomes of a job that the work folder holds already: it is resumed, discarded or left alone.

use super::{Discovered, Planner};
use crate::{
    Error, Result, Setting, Summary, WarningCode,
    job::{
        cluster::{
            Job,
            destination::Destination,
            manifest::{Found, Manifest, Work},
            stage::StageKind,
            stages::discard,
        },
        finished::already_done,
    },
};

impl Planner<'_> {
    /// The same job, if the work folder holds it or the output shows that it has ended.
    pub(super) fn resume(&self, discovered: &Discovered, earlier: &Found) -> Result<Option<Job>> {
        let Discovered {
            work,
            format,
            identity,
            ..
        } = discovered;
        let refuse = |cause: &str| {
            let remedy =
                "Give the same inputs and options as before, or start again without resuming.";
            Err(Error::request(work.name(), cause, remedy).with_setting(Setting::Resume))
        };
        match earlier {
            Found::Foreign { program, .. } => Err(work.other_version(program)),
            Found::Job(job) if job.summary.is_none() => {
                if job.identity != identity.exact || job.output != self.output_name()? {
                    return refuse("the unfinished work belongs to other inputs or options");
                }
                if job.parts(StageKind::Read) != self.sharing.parts {
                    return refuse(&format!(
                        "the unfinished work has {} parts",
                        job.parts(StageKind::Read)
                    ));
                }
                let mut job = (**job).clone();
                job.limits = self.limits()?;
                job.overwrite |= self.order.options.write.overwrite;
                if !self.sharing.dry_run {
                    work.save(&job)?;
                }
                Ok(Some(self.job(work.clone(), job, true)))
            }
            _ => already_done(&self.order.output, &**format, identity, self.monitor)
                .map(|summary| self.ended_job(discovered, earlier, summary))
                .transpose(),
        }
    }

    fn ended_job(&self, discovered: &Discovered, earlier: &Found, summary: Summary) -> Result<Job> {
        let work = discovered.work.clone();
        let output = self.output_name()?;
        if let Found::Job(job) = earlier
            && job.output == output
            && job.identity == discovered.identity.exact
        {
            return Ok(self.job(work, (**job).clone(), true));
        }
        let manifest = Manifest {
            inputs: summary.inputs,
            points: summary.points,
            summary: Some(Summary { output, ..summary }),
            ..self.blank_manifest(discovered, Destination::AlreadyThere)?
        };
        if !self.sharing.dry_run {
            work.save(&manifest)?;
        }
        Ok(self.job(work, manifest, !self.sharing.dry_run))
    }

    /// The earlier job in the work folder, unless it is one that must stay.
    pub(super) fn replaceable(&self, work: &Work, earlier: Found) -> Result<Option<Manifest>> {
        let earlier = match earlier {
            Found::Nothing => return Ok(None),
            Found::Job(job)
            | Found::Foreign {
                manifest: Some(job),
                ..
            } => *job,
            Found::Foreign { program, .. } => {
                let error = work.other_version(&program);
                return Err(error
                    .advise("This build needs another work folder.")
                    .with_setting(Setting::Work));
            }
        };
        if earlier.summary.is_none() && earlier.output != self.output_name()? {
            let cause = format!("it holds the unfinished job that writes {}", earlier.output);
            return Err(
                Error::request(work.name(), cause, "Choose another work folder.")
                    .with_setting(Setting::Work),
            );
        }
        Ok(Some(earlier))
    }

    pub(super) fn discard(&self, work: &Work, earlier: &Manifest) -> Result<()> {
        if earlier.summary.is_none() {
            let message = "the unfinished work of an earlier plan was discarded; resuming would have continued it";
            let warner = self.monitor.about(work.name());
            warner.advise(WarningCode::WorkDiscarded, message, &[Setting::Resume]);
        }
        discard(work, earlier)
    }
}
